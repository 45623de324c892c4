#include "onset/linalg/element_ring.hpp"

#include <algorithm>
#include <functional>
#include <map>
#include <stdexcept>
#include <utility>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/communicator.hpp"
#include "onset/parallel/error.hpp"

namespace onset::linalg {
namespace {

/// A stretch of elements: its front, and where its end nodes are in the work vector.
struct Stretch {
  int front, right, left;
};

/// C = A B. A few columns are quicker without the packing of `gemm`.
void times(const ComplexMatrix& a, const Complex* b, int columns, Complex* c) {
  const int m = a.rows();
  const int n = a.cols();
  if (columns > 2)
    return gemm<Complex>(Op::none, Op::none, m, columns, n, 1, a.data(), m, b, n, 0, c, m);
  for (int j = 0; j < columns; ++j)
    gemv<Complex>(Op::none, m, n, 1, a.data(), m, b + j * n, 0, c + j * m);
}

/// Adds the square block (i, j) of one matrix to the block (row, column) of another.
void add_block(ComplexMatrix& to, int row, int column, const ComplexMatrix& from, int i, int j) {
  const int node = from.rows() / 2;
  for (int c = 0; c < node; ++c) {
    const Complex* source = &from(i * node, j * node + c);
    Complex* target = &to(row * node, column * node + c);
    std::transform(source, source + node, target, target, std::plus());
  }
}

/// An unknown that nothing touches gets a 1 on the diagonal. Returns false if it is singular.
bool invert_used(ComplexMatrix& matrix) {
  for (int i = 0; i < matrix.rows(); ++i) {
    if (matrix(i, i) == 0.0) matrix(i, i) = 1;
  }
  return matrix.rows() == 0 || invert(matrix.rows(), matrix.data());
}

/// Reduces a row of stretches, on one rank, to its two ends.
class Dissection {
 public:
  explicit Dissection(int node) : node_(node) {}

  /// Of [P Q; R S], eliminates all but the right and the left node, which S is on. Returns the
  /// front.
  int add_front(ComplexMatrix p, const ComplexMatrix& q, ComplexMatrix r, ComplexMatrix s) {
    singular = !invert_used(p) || singular;
    ComplexMatrix upper = product(p, q);
    gemm<Complex>(Op::none, Op::none, r.rows(), q.cols(), p.rows(), -1, r.data(), r.rows(),
                  upper.data(), p.rows(), 1, s.data(), s.rows());
    fronts_.push_back({std::move(p), std::move(r), std::move(upper), std::move(s), {}});
    return static_cast<int>(fronts_.size()) - 1;
  }

  Stretch use(int front, int inner, int right, int left) {
    fronts_[front].uses.push_back({inner, right, left});
    return {front, right, left};
  }

  /// Joins neighbours in pairs, equal ones first. Returns the matrix left on the two ends.
  ComplexMatrix reduce(std::vector<Stretch> row) {
    while (row.size() > 1) {
      const bool twins = std::ranges::adjacent_find(row, {}, &Stretch::front) != row.end();
      std::vector<Stretch> joined;
      for (std::size_t i = 0; i < row.size(); ++i) {
        const bool pair = i + 1 < row.size() && (!twins || row[i].front == row[i + 1].front);
        joined.push_back(pair ? join(row[i], row[i + 1]) : row[i]);
        if (pair) ++i;
      }
      row = std::move(joined);
    }
    ComplexMatrix rest = std::move(fronts_[row[0].front].rest);
    for (Front& front : fronts_) front.rest = {};
    return rest;
  }

  // A front is made after those that it joins, so their order is one of elimination.
  void forward(Vector& work) const {
    for (const Front& front : fronts_) {
      const int n = front.inverse.rows();
      const int uses = static_cast<int>(front.uses.size());
      if (n == 0) continue;
      reserve(n, uses);
      for (int u = 0; u < uses; ++u) std::copy_n(&work[front.uses[u].inner], n, &outers_[u * n]);
      times(front.inverse, outers_.data(), uses, inners_.data());
      times(front.lower, inners_.data(), uses, outers_.data());
      for (int u = 0; u < uses; ++u) {
        const auto [inner, right, left] = front.uses[u];
        std::copy_n(&inners_[u * n], n, &work[inner]);
        subtract(&outers_[2 * u * node_], node_, &work[right]);
        subtract(&outers_[(2 * u + 1) * node_], node_, &work[left]);
      }
    }
  }

  void backward(Vector& work) const {
    for (auto front = fronts_.rbegin(); front != fronts_.rend(); ++front) {
      const int n = front->inverse.rows();
      const int uses = static_cast<int>(front->uses.size());
      if (n == 0) continue;
      for (int u = 0; u < uses; ++u) {
        std::copy_n(&work[front->uses[u].right], node_, &outers_[2 * u * node_]);
        std::copy_n(&work[front->uses[u].left], node_, &outers_[(2 * u + 1) * node_]);
      }
      times(front->upper, outers_.data(), uses, inners_.data());
      for (int u = 0; u < uses; ++u) subtract(&inners_[u * n], n, &work[front->uses[u].inner]);
    }
  }

  bool singular = false;

 private:
  struct Use {
    int inner, right, left;
  };
  /// P^-1, R, P^-1 Q and S - R P^-1 Q.
  struct Front {
    ComplexMatrix inverse, lower, upper, rest;
    std::vector<Use> uses;
  };

  static void subtract(const Complex* part, int count, Complex* from) {
    std::transform(from, from + count, part, from, std::minus());
  }

  Stretch join(const Stretch& a, const Stretch& b) {
    const auto [entry, is_new] = joined_.try_emplace({a.front, b.front});
    if (is_new) {
      ComplexMatrix p(node_, node_), q(node_, 2 * node_), r(2 * node_, node_);
      ComplexMatrix s(2 * node_, 2 * node_);
      // The right node is block 0. Each stretch keeps one end, and shares the other.
      for (const int end : {0, 1}) {
        const ComplexMatrix& rest = fronts_[end == 0 ? b.front : a.front].rest;
        add_block(p, 0, 0, rest, 1 - end, 1 - end);
        add_block(q, 0, end, rest, 1 - end, end);
        add_block(r, end, 0, rest, end, 1 - end);
        add_block(s, end, end, rest, end, end);
      }
      entry->second = add_front(std::move(p), q, std::move(r), std::move(s));
    }
    return use(entry->second, a.right, b.right, a.left);
  }

  void reserve(int inner, int uses) const {
    const std::size_t size = static_cast<std::size_t>(std::max(inner, 2 * node_)) * uses;
    inners_.resize(std::max(size, inners_.size()));
    outers_.resize(inners_.size());
  }

  int node_;
  std::vector<Front> fronts_;
  std::map<std::pair<int, int>, int> joined_;
  mutable Vector inners_, outers_;
};

int edge(int elements, int rank, int busy) {
  return static_cast<int>(static_cast<long>(elements) * std::min(rank, busy) / busy);
}

}  // namespace

/// Each rank reduces its own elements, and then every rank the ring of what the ranks have left.
/// The border comes last, so that elements which differ only there share their factors.
class ElementRing::RingFactors final : public Factorisation {
 public:
  RingFactors(const ElementRing& ring, const Blocks& blocks, const std::vector<int>& bodies)
      : ring_(ring), own_(ring.shape_.node), joints_(ring.shape_.node) {
    const bool regular = reduce_body(blocks, bodies);
    if (any_rank(ring.space_.comm(), !regular) ||
        any_rank(ring.space_.comm(), !reduce_border(blocks)))
      throw SolverError("a front of a matrix is singular");
  }

  void solve(ConstView rhs, View x, bool transposed) const override {
    if (transposed) throw std::logic_error("a ring's factors solve no transposed system");
    Vector work = ring_.work_of(rhs);
    solve_body(work);
    const int border = corner_.rows();
    Vector load = product(rows_, work, Op::transpose);
    sum_over_ranks(load.data(), border);
    std::transform(work.end() - border, work.end(), load.begin(), load.begin(), std::minus());
    Vector values = product(corner_, load);
    take_from_first(ring_.space_.comm(), values);
    for (int j = 0; j < border; ++j) add(work, -values[j], columns_.column(j));
    std::ranges::copy(values, work.end() - border);
    ring_.owned_of(work, x);
  }

 private:
  bool reduce_body(const Blocks& blocks, const std::vector<int>& bodies) {
    const Shape& shape = ring_.shape_;
    const int node = shape.node;
    const Range inner{0, shape.interior}, ends{shape.interior, 2 * node};
    std::map<int, int> fronts;
    std::vector<Stretch> row;
    for (int e = 0; e < ring_.count_; ++e) {
      const int kind = ring_.kinds_[ring_.first_ + e];
      const auto [front, is_new] = fronts.try_emplace(bodies[kind]);
      if (is_new) {
        front->second = own_.add_front(blocks(kind, inner, inner), blocks(kind, inner, ends),
                                       blocks(kind, ends, inner), blocks(kind, ends, ends));
      }
      const int at = e * shape.owned();
      row.push_back(own_.use(front->second, at, at + shape.interior, ring_.left_of(e)));
    }
    const ComplexMatrix mine = row.empty() ? ComplexMatrix(2 * node, 2 * node) : own_.reduce(row);
    row.clear();
    for (int rank = 0; rank < ring_.busy_; ++rank) {
      ComplexMatrix rest = mine;
      MPI_Bcast(rest.data(), 4 * node * node, MPI_C_DOUBLE_COMPLEX, rank, ring_.space_.comm());
      row.push_back({joints_.add_front({}, {}, {}, std::move(rest)), rank * node,
                     (rank + ring_.busy_ - 1) % ring_.busy_ * node});
    }
    const ComplexMatrix ring = joints_.reduce(row);
    last_ = ComplexMatrix(node, node);
    for (int block = 0; block < 4; ++block) add_block(last_, 0, 0, ring, block / 2, block % 2);
    return invert_used(last_) && !own_.singular && !joints_.singular;
  }

  bool reduce_border(const Blocks& blocks) {
    const Shape& shape = ring_.shape_;
    const Range body{0, shape.order() - shape.border}, border{body.count, shape.border};
    rows_ = columns_ = ComplexMatrix(ring_.ghost() + shape.node + shape.border, shape.border);
    corner_ = ComplexMatrix(shape.border, shape.border);
    ComplexMatrix row, column, corner;
    for (int e = 0, kind = -1; e < ring_.count_; ++e) {
      if (std::exchange(kind, ring_.kinds_[ring_.first_ + e]) != ring_.kinds_[ring_.first_ + e]) {
        row = blocks(kind, border, body);
        column = blocks(kind, body, border);
        corner = blocks(kind, border, border);
      }
      for (int j = 0; j < shape.border; ++j) {
        add(corner_.column(j), 1.0, corner.column(j));
        for (int i = 0; i < body.count; ++i) {
          const int at =
              i + (i < shape.owned() ? e * shape.owned() : ring_.left_of(e) - shape.owned());
          rows_(at, j) += row(j, i);
          columns_(at, j) += column(i, j);
        }
      }
    }
    for (int j = 0; j < shape.border; ++j) {
      Vector work(columns_.column(j).begin(), columns_.column(j).end());
      solve_body(work);
      std::ranges::copy(work, columns_.column(j).begin());
      add(corner_.column(j), -1.0, product(rows_, work, Op::transpose));
    }
    sum_over_ranks(corner_.data(), shape.border * shape.border);
    return invert_used(corner_);
  }

  /// Solves for all but the border, whose right-hand side it gives to every rank.
  void solve_body(Vector& work) const {
    own_.forward(work);
    Vector joints = ring_.sum_joints(work);
    joints_.forward(joints);
    const auto last = joints.end() - ring_.shape_.border - last_.rows();
    std::ranges::copy(product(last_, Vector(last, last + last_.rows())), last);
    joints_.backward(joints);
    take_from_first(ring_.space_.comm(), joints);
    ring_.set_joints(joints, work);
    own_.backward(work);
  }

  void sum_over_ranks(Complex* values, int count) const {
    MPI_Allreduce(MPI_IN_PLACE, values, count, MPI_C_DOUBLE_COMPLEX, MPI_SUM, ring_.space_.comm());
  }

  const ElementRing& ring_;
  Dissection own_, joints_;
  ComplexMatrix last_;  ///< The inverse on the node that closes the ring.
  /// With the body T, of [T C; R D]: this rank's part of R^T, T^-1 C and (D - R T^-1 C)^-1.
  ComplexMatrix rows_, columns_, corner_;
};

ElementRing::ElementRing(MPI_Comm comm, Shape shape, std::vector<int> kinds)
    : shape_(shape),
      kinds_(std::move(kinds)),
      rank_(rank_of(comm)),
      busy_(std::min<int>(size_of(comm), std::ssize(kinds_))),
      first_(edge(std::ssize(kinds_), rank_, busy_)),
      count_(edge(std::ssize(kinds_), rank_ + 1, busy_) - first_),
      space_(comm, count_ * shape.owned() + (rank_ == busy_ - 1 ? shape.border : 0)) {}

int ElementRing::global_index(int element, int unknown) const {
  const int elements = static_cast<int>(kinds_.size());
  if (unknown < shape_.owned()) return element * shape_.owned() + unknown;
  const int beyond = unknown - shape_.owned() - shape_.node;
  return (beyond < 0 && element > 0 ? element : elements) * shape_.owned() + beyond;
}

Vector ElementRing::work_of(ConstView x) const {
  Vector work(ghost() + shape_.node + shape_.border);
  std::copy_n(x.begin(), ghost(), work.begin());
  std::copy(x.begin() + ghost(), x.end(), work.end() - shape_.border);
  return work;
}

void ElementRing::owned_of(const Vector& work, View x) const {
  std::copy_n(work.begin(), ghost(), x.begin());
  std::copy_n(work.end() - shape_.border, x.size() - ghost(), x.begin() + ghost());
}

Vector ElementRing::sum_joints(const Vector& work) const {
  const int node = shape_.node;
  Vector joints(busy_ * node + shape_.border);
  for (int i = 0; i < node && count_ > 0; ++i) {
    joints[rank_ * node + i] += work[ghost() - node + i];
    joints[(rank_ + busy_ - 1) % busy_ * node + i] += work[ghost() + i];
  }
  std::copy(work.end() - shape_.border, work.end(), joints.end() - shape_.border);
  MPI_Allreduce(MPI_IN_PLACE, joints.data(), static_cast<int>(joints.size()), MPI_C_DOUBLE_COMPLEX,
                MPI_SUM, space_.comm());
  return joints;
}

void ElementRing::set_joints(const Vector& joints, Vector& work) const {
  if (count_ == 0) return;
  const int node = shape_.node;
  std::copy_n(&joints[rank_ * node], node, &work[ghost() - node]);
  std::copy_n(&joints[(rank_ + busy_ - 1) % busy_ * node], node, &work[ghost()]);
  std::copy(joints.end() - shape_.border, joints.end(), work.end() - shape_.border);
}

void ElementRing::multiply(const std::function<RealMatrix(int, const RealMatrix&)>& times,
                           ConstView x, View y) const {
  const int order = shape_.order();
  const int owned = shape_.owned();
  // Calls `visit` with each of an element's unknowns and its place in the work vector.
  const auto each_unknown = [&](int element, auto visit) {
    const int body = order - shape_.border;
    const int left = left_of(element) - owned;
    const int border = ghost() + shape_.node - body;
    for (int i = 0; i < owned; ++i) visit(i, element * owned + i);
    for (int i = owned; i < body; ++i) visit(i, left + i);
    for (int i = body; i < order; ++i) visit(i, border + i);
  };
  Vector in = work_of(x);
  set_joints(sum_joints(in), in);
  Vector out(in.size());
  for (int e = 0, run = 0; e < count_; e += run) {
    const int kind = kinds_[first_ + e];
    for (run = 1; run < 16 && e + run < count_ && kinds_[first_ + e + run] == kind;) ++run;
    // Real and imaginary parts are columns of their own.
    RealMatrix before(order, 2 * run);
    for (int r = 0; r < run; ++r) {
      double* parts = &before(0, 2 * r);
      each_unknown(e + r, [&](int i, int at) {
        parts[i] = in[at].real();
        parts[order + i] = in[at].imag();
      });
    }
    const RealMatrix after = times(kind, before);
    for (int r = 0; r < run; ++r) {
      const double* parts = &after(0, 2 * r);
      each_unknown(e + r, [&](int i, int at) { out[at] += Complex(parts[i], parts[order + i]); });
    }
  }
  set_joints(sum_joints(out), out);
  owned_of(out, y);
}

Factors ElementRing::factorise(const Blocks& blocks, const std::vector<int>& bodies) const {
  return std::make_shared<RingFactors>(*this, blocks, bodies);
}

}  // namespace onset::linalg
