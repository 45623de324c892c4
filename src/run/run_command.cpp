#include <fmt/format.h>

#include <algorithm>

#include "onset/io/text.hpp"
#include "onset/parallel/agreement.hpp"
#include "onset/parallel/clock.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/launcher.hpp"
#include "onset/run/commands.hpp"
#include "onset/run/output.hpp"
#include "onset/run/progress.hpp"
#include "onset/run/seeds.hpp"
#include "onset/run/sweep.hpp"
#include "onset/run/time_limit.hpp"
#include "standard_output.hpp"

namespace onset {
namespace {

// Collective. Rank 0 does the work while the others rest, and all throw what it throws.
template <class Work>
void on_first_rank(MPI_Comm comm, Work work) {
  std::optional<std::string> bad_input;
  std::optional<std::string> not_written;
  try {
    if (rank_of(comm) == 0) work();
  } catch (const InputError& error) {
    bad_input = error.what();
  } catch (const WriteError& error) {
    not_written = error.what();
  }
  rest_until_all_arrive(comm);
  if (const auto message = first_failure(comm, bad_input)) throw InputError(*message);
  if (const auto message = first_failure(comm, not_written)) throw WriteError(*message);
}

// Collective. Only rank 0 reads the file, which may be a pipe or on its node alone.
Study load_study(MPI_Comm comm, const Request& request, const Registry& registry) {
  std::string text;
  on_first_rank(comm, [&] { text = read_case_text(request.files[0]); });
  broadcast(comm, text);
  const CaseFile file = parse_case(request.files[0], text, request.overrides);
  if (rank_of(comm) == 0) {
    for (const std::string& warning : file.warnings) tell("warning: " + warning);
  }
  Study study = resolve_case(file, registry);
  on_first_rank(comm, [&] { validate_points(file, study); });
  return study;
}

// Collective.
void warn_of_memory(MPI_Comm comm, const Study& study, int ranks_per_point, std::size_t points) {
  MPI_Comm node = MPI_COMM_NULL;
  MPI_Comm_split_type(comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
  const double groups =
      std::min(static_cast<double>(size_of(node)) / ranks_per_point, static_cast<double>(points));
  MPI_Comm_free(&node);
  const double each = rank_of(comm) == 0 ? memory_needed(study, ranks_per_point).value_or(0) : 0;
  const double need = groups * as_on_first(comm, each);
  std::optional<std::string> warning;
  if (const MemoryLimit limit = memory_limit(); need > limit.bytes) {
    warning = fmt::format(
        "warning: the ranks on the node of rank {} may need {}, and {} has {}; ask for more "
        "memory, "
        "or use fewer ranks a node, or a larger --ranks-per-point",
        rank_of(comm), format_bytes(need), limit.source, format_bytes(limit.bytes));
  }
  warning = first_failure(comm, warning);
  if (warning && rank_of(comm) == 0) tell(*warning);
}

// Collective. Gives every rank what rank 0 found in the file.
std::vector<bool> share_output(MPI_Comm comm, const std::optional<Output>& output,
                               ResultHeader& header) {
  Bytes bytes;
  if (output) {
    bytes = Packer()
                .put(output->header().run_id)
                .put(Bytes(output->finished().begin(), output->finished().end()))
                .bytes();
  }
  broadcast(comm, bytes);
  Unpacker in(bytes);
  header.run_id = in.get<std::string>();
  const auto flags = in.get<Bytes>();
  return {flags.begin(), flags.end()};
}

// Collective. When to stop for the end of the SLURM job, on this rank's clock.
double job_deadline(MPI_Comm comm) {
  double left = std::numeric_limits<double>::infinity();
  if (const auto job = rank_of(comm) == 0 ? slurm_time_left() : std::nullopt) {
    left = *job - stop_margin(*job);
    tell(fmt::format("the SLURM job ends in {}; an unfinished run stops {} before that",
                     format_duration(*job), format_duration(stop_margin(*job))));
  }
  MPI_Bcast(&left, 1, MPI_DOUBLE, 0, comm);
  return seconds_now() + left;
}

void announce(const SweepPlan& plan, int ranks, bool resumed) {
  const std::size_t total = plan.schedule.part_size();
  const int groups = ranks / plan.ranks_per_point;
  const std::string points = resumed ? fmt::format("resuming with {} of {} left",
                                                   plan.schedule.size(), count_of(total, "point"))
                                     : count_of(total, "point");
  tell(fmt::format("{} of {}: {} on {}{}, into {}", plan.spec.kind, plan.spec.flow, points,
                   count_of(ranks, "rank"),
                   groups < ranks ? " in " + count_of(groups, "group") : "", plan.output));
}

int report_stop(const SweepPlan& plan, const SweepOutcome& outcome) {
  const char* cause = outcome.stop == StopReason::time_limit ? "at the time limit"
                      : outcome.stop == StopReason::job_end  ? "before the end of the job"
                                                             : "by a signal";
  const std::size_t total = plan.schedule.part_size();
  tell(fmt::format("stopped {}, with {} of {} saved in {}; run the same command again to resume",
                   cause, total - plan.schedule.size() + outcome.counts.done,
                   count_of(total, "point"), plan.output));
  return kExitStopped;
}

// On rank 0, when the sweep has ended.
int conclude(Output& output, const SweepPlan& plan, const SweepOutcome& outcome, Format format) {
  const auto done = static_cast<std::size_t>(outcome.counts.done);
  const bool unfinished = done < plan.schedule.size();
  std::optional<std::string> failure = outcome.write_failure;
  try {
    output.close(done, unfinished);
    if (!unfinished) failure.reset();
  } catch (const WriteError& error) {
    if (!failure) failure = error.what();
  }
  if (failure) throw WriteError(*failure);
  if (unfinished) return report_stop(plan, outcome);
  const ResultReader results(plan.output, false, Integrity::checked);
  print_results(results, format, stdout);
  return report_unsettled(results);
}

}  // namespace

std::string output_path(const Request& request) {
  if (!request.output.empty()) return request.output;
  std::string stem = request.files[0].substr(request.files[0].rfind('/') + 1);
  if (const auto dot = stem.rfind('.'); dot != std::string::npos && dot > 0) stem.erase(dot);
  if (request.part)
    stem += fmt::format(".part-{}-of-{}", request.part->number, request.part->count);
  return stem + ".h5";
}

void check_files(const Request& request, const std::string& output, const Study& study) {
  const Case& sweep = study.sweep;
  if (same_file(output, request.files[0])) {
    throw InputError(output + ": this is the case file; name another file with -o");
  }
  if (request.seed.empty()) return;
  if (same_file(output, request.seed)) {
    throw InputError(output +
                     ": a run cannot be seeded from the file that it writes; name another with -o");
  }
  ResultReader seed(request.seed);
  const Case& held = seed.header().sweep;
  if (held.flow != sweep.flow || held.task != sweep.task) {
    throw InputError(
        fmt::format("{}: it holds {} of {}, which cannot seed {} of {}; leave --seed out",
                    request.seed, held.task, held.flow, sweep.task, sweep.flow));
  }
  for (const Key& key : study.spec->keys) {
    if (!key.is_required || !held.values_of(key.name).empty()) continue;
    throw InputError(fmt::format("{}: its case has another form, with no {}; leave --seed out",
                                 request.seed, key.path()));
  }
  if (Seeds(std::move(seed)).empty()) {
    tell(fmt::format("warning: {} holds no state to start from, so --seed saves nothing",
                     request.seed));
  }
}

int run_command(MPI_Comm comm, const Request& request, const Registry& registry, double started) {
  const int ranks = size_of(comm);
  const Study study = load_study(comm, request, registry);
  if (request.ranks_per_point > ranks) {
    throw InputError(
        fmt::format("--ranks-per-point {0} is more than the {1} of this run; start it "
                    "with mpirun -n {0}, or more",
                    request.ranks_per_point, count_of(ranks, "rank")));
  }
  const std::string path = output_path(request);
  ResultHeader header{study.sweep, table_columns(*study.spec), {}};
  const double point_time_limit =
      request.point_time_limit.value_or(std::numeric_limits<double>::infinity());
  std::optional<Output> output;
  on_first_rank(comm, [&] {
    check_files(request, path, study);
    output.emplace(path, header,
                   request.fresh   ? Existing::replace
                   : request.retry ? Existing::retry
                                   : Existing::resume,
                   point_time_limit);
  });
  const auto finished = share_output(comm, output, header);
  const Schedule schedule(study.sweep, study.spec->continuation, finished,
                          request.part.value_or(Part{}));
  const bool resumed = schedule.size() < schedule.part_size();

  SweepPlan plan{*study.spec, header, schedule, path, request.seed, request.ranks_per_point};
  if (plan.seed_file.empty() && resumed) plan.seed_file = path;
  if (request.time_limit) plan.time_limit = started + *request.time_limit;
  plan.point_time_limit = point_time_limit;
  SweepOutcome outcome;
  if (schedule.size() > 0) {
    const StandardOutputGuard only_results;
    if (output) announce(plan, ranks, resumed);
    warn_of_memory(comm, study, request.ranks_per_point, schedule.size());
    plan.job_end = job_deadline(comm);
    Progress progress(schedule.part_size(), schedule.part_size() - schedule.size());
    outcome = run_sweep(comm, plan, [&](const Counts& counts) {
      progress.update(counts);
      output->refresh(counts.done);
    });
    if (output) progress.finish(outcome.counts);
  } else if (output) {
    tell(fmt::format("{} is finished; there is nothing to do", path));
  }

  int code = 0;
  on_first_rank(comm, [&] { code = conclude(*output, plan, outcome, request.format); });
  MPI_Bcast(&code, 1, MPI_INT, 0, comm);
  return code;
}

}  // namespace onset
