// The onset command line with one task that has a closed form, for testing all that is not
// numerics: the partial sums of exp(x), plus y. It can be made slow, and made to fail.
#include <dlfcn.h>
#include <unistd.h>

#include <cmath>
#include <cstdio>

#include "onset/parallel/communicator.hpp"
#include "onset/parallel/unresolved.hpp"
#include "onset/run/program.hpp"

namespace onset {
namespace {

struct Partial {
  int terms = 0;
  double term = 1;
  double sum = 0;
};

class Series : public Task {
 public:
  Result solve(const Point& point, Context& context) override {
    const double y = point.real("y");
    if (y == -1) throw SolverError("y = -1, \"as asked\", has no answer");
    if (y == -17) throw Unresolved("y = -17 could not be ruled out");
    if (y == -13 && rank_of(context.comm()) == size_of(context.comm()) - 1) {
      throw std::runtime_error("a fault on one rank");
    }
    if (y == -6) std::puts(" ** On entry to a library, as LAPACK would say it");
    Partial partial;
    if (const auto saved = context.restore()) partial = Unpacker(*saved).get<Partial>();
    Row row;
    if (point.boolean("trace")) row = trace(partial, context);
    sum(point, partial, context);

    // As when each rank solves the point for itself, and they take unequal numbers of steps.
    for (int i = 0; y == -8 && i < 5 * (rank_of(context.comm()) % 2); ++i) context.poll();
    if (y == -2) row.status = Status::unresolved;
    if (y == -3) row.status = Status::no_threshold;
    if (y == -4) context.warn("y is -4");
    row.set("error", std::abs(partial.term / partial.sum)).set("terms", partial.terms);
    Result result{{}, {}, Packer().put(partial).bytes()};
    result.state.append(point.integer("padding"), 'x');
    for (int n = 1; n <= point.integer("count"); ++n) {
      if (y != -3) row.set("value", n * (partial.sum + y)).set("positive", partial.sum + y > 0);
      if (y != -3) row.set("m", point.has("m") ? point.integer("m") : n);
      result.rows.push_back(row);
    }
    if (point.integer("field") > 0) result.arrays = fields(point, context.comm());
    return result;
  }

 private:
  static void sum(const Point& point, Partial& partial, Context& context) {
    const int terms = point.has("terms") ? point.integer("terms") : 20;
    const double pause = point.real("pause") * (point.real("y") == -5 ? 20 : 1) / terms;
    while (partial.terms < terms) {
      if (pause > 0) usleep(static_cast<useconds_t>(1e6 * pause));
      for (int i = 0; i < point.integer("work"); ++i) sink_ = std::sqrt(sink_ + 2);
      partial.sum += partial.term;
      partial.term *= point.real("x") / ++partial.terms;
      context.save(Packer().put(partial).bytes());
      context.report("term " + std::to_string(partial.terms));
      context.best_so_far("the sum is above " + std::to_string(partial.sum));
      context.poll();
    }
  }

  Row trace(const Partial& partial, Context& context) {
    Row row{{"rank", rank_of(MPI_COMM_WORLD)},
            {"ranks", size_of(context.comm())},
            {"turn", turn_++},
            {"resumed_at", partial.terms}};
    if (void* threads = dlsym(RTLD_DEFAULT, "openblas_get_num_threads")) {
      row.set("blas_threads", reinterpret_cast<int (*)()>(threads)());
    }
    if (const auto seed = context.seed()) {
      row.set("seed_x", seed->point.real("x"))
          .set("seed_terms", Unpacker(seed->state).get<Partial>().terms);
    }
    return row;
  }

  // u[j][l] = (x + j) + i (y + l), in slabs that are uneven and leave rank 0 of a group with none.
  static std::vector<Array> fields(const Point& point, MPI_Comm comm) {
    const std::size_t n = point.integer("field");
    const std::size_t holders = std::max(1, size_of(comm) - 1);
    const std::size_t place = size_of(comm) - 1 - rank_of(comm);
    const auto start = [&](std::size_t p) { return std::min(n, p * n / holders); };
    const Array::Slab slab{start(place), start(place + 1) - start(place)};
    std::vector<std::complex<double>> u;
    for (std::size_t j = slab.first; j < slab.first + slab.count; ++j) {
      for (int l = 0; l < 3; ++l)
        u.emplace_back(point.real("x") + static_cast<double>(j), point.real("y") + l);
    }
    return {{"mode/l", {3}, std::vector<double>{0, 1, 2}, {"l"}},
            {"mode/u", {n, 3}, u, {"j", "l"}, {{"x", point.real("x")}, {"unit", "none"}}, slab}};
  }

  static inline volatile double sink_ = 0;
  int turn_ = 0;
};

TaskSpec series() {
  return {
      .flow = "model",
      .kind = "series",
      .help = "sums the series of exp(x)",
      .keys =
          {Key::real("flow.x", "the argument").required().above(-10).at_most(10).sweepable(),
           Key::real("flow.y", "added to the sum; some negative whole numbers are faults")
               .by_default(0)
               .sweepable(),
           Key::integer("task.m", "copied to the row").sweepable(),
           Key::real("task.value", "a guess, which is ignored").guess(),
           Key::integer("task.count", "rows a point").by_default(1).at_least(1),
           Key::real("task.pause", "seconds that a point sleeps").by_default(0).at_least(0),
           Key::integer("task.work", "square roots that a term takes").by_default(0),
           Key::integer("task.field", "length of the field").by_default(0),
           Key::integer("task.padding", "bytes added to the state").by_default(0).at_least(0),
           Key::boolean("task.trace", "tells who solved the point, from what").by_default(false),
           Key::integer("grid.terms", "terms of the series").at_least(1).at_most(1000)},
      .columns = {{"m", Type::integer},
                  {"value"},
                  {"positive", Type::boolean},
                  {"rank", Type::integer},
                  {"ranks", Type::integer},
                  {"turn", Type::integer},
                  {"resumed_at", Type::integer},
                  {"blas_threads", Type::integer},
                  {"seed_x"},
                  {"seed_terms", Type::integer}},
      .validate =
          [](const Point& point) {
            if (point.has("terms") && point.integer("terms") < point.real("x")) {
              throw KeyError("terms", "the terms still grow; give more than x");
            }
          },
      .memory = [](const Point& point, int) { return 48.0 * point.integer("field"); },
      .continuation = {"x"},
      .make = [](MPI_Comm) { return std::make_unique<Series>(); }};
}

}  // namespace
}  // namespace onset

int main(int argc, char** argv) {
  onset::Registry registry;
  registry.add(onset::series());
  return onset::run_program(argc, argv, registry);
}
