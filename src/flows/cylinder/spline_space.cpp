// The functions of a SplineSpace, and fields made of them.

#include "onset/flows/cylinder/spline_space.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "onset/parallel/agreement.hpp"
#include "onset/parallel/communicator.hpp"

namespace onset::cylinder {

using linalg::ComplexMatrix;
using linalg::Op;
using linalg::RealMatrix;
using linalg::Vector;

namespace {

constexpr int kPoints = SplineSpace::kDegree + 2;
constexpr int kFilmFamily = 2;

ComplexMatrix complex_rows(const RealMatrix& table, int first, int count) {
  ComplexMatrix rows(count, table.cols());
  for (int j = 0; j < table.cols(); ++j) {
    for (int i = 0; i < count; ++i) rows(i, j) = table(first + i, j);
  }
  return rows;
}
ComplexMatrix complex(const RealMatrix& table) { return complex_rows(table, 0, table.rows()); }

/// sum += factor radial coefficients axial^T.
void add_values(Complex factor, const ComplexMatrix& radial, const ComplexMatrix& coefficients,
                const ComplexMatrix& axial, ComplexMatrix& sum) {
  const ComplexMatrix half = product(radial, coefficients);
  linalg::gemm<Complex>(Op::none, Op::transpose, sum.rows(), sum.cols(), half.cols(), factor,
                        half.data(), half.rows(), axial.data(), axial.rows(), 1.0, sum.data(),
                        sum.rows());
}

/// The least-squares map from the splines on one set of breaks to those on another, of which the
/// first `low` and the last `high` stay zero.
ComplexMatrix projection(const RealVector& from, const RealVector& to, int degree, int low,
                         int high) {
  if (degree == 0) {
    ComplexMatrix one(1, 1);
    one(0, 0) = 1;
    return one;
  }
  const RealVector points = spectral::composite_gauss(to, kPoints).points;
  RealMatrix table = spectral::tabulate_splines(to, degree, points);
  const auto idle = [&](int i) { return i < low || i >= table.cols() - high; };
  for (int i = 0; i < table.cols(); ++i) {
    if (idle(i)) std::ranges::fill(table.column(i), 0.0);
  }
  RealMatrix gram = product(table, table, Op::transpose);
  for (int i = 0; i < table.cols(); ++i) gram(i, i) += idle(i) ? 1 : 0;
  RealMatrix map = product(table, spectral::tabulate_splines(from, degree, points), Op::transpose);
  linalg::DenseLu<double>(std::move(gram)).solve(map);
  return complex(map);
}

/// A mesh is graded by a computed flow, which magnifies the ranks' rounding.
Mesh mesh_of_first(MPI_Comm comm, Mesh mesh) {
  take_from_first(comm, mesh.r);
  take_from_first(comm, mesh.z);
  return mesh;
}

}  // namespace

SplineSpace::SplineSpace(MPI_Comm comm, Mesh mesh, const Physics& physics, int m, bool steady)
    : mesh_(mesh_of_first(comm, std::move(mesh))),
      m_(m),
      rank_(rank_of(comm)),
      ranks_(size_of(comm)),
      radial_(spectral::composite_gauss(mesh_.r, kPoints)),
      axial_(spectral::composite_gauss(mesh_.z, kPoints)) {
  for (std::size_t q = 0; q < radial_.points.size(); ++q) radial_.weights[q] *= radial_.points[q];
  choose_families(physics, steady);
  blocks_ = mesh_.grid()[0] + kDegree;
  for (Family& family : families_) {
    family.offset = block_;
    block_ += family.axial.end - family.axial.first;
  }
  RealVector z = axial_.points;
  z.push_back(mesh_.z.back());
  for (Part& part : parts_) {
    part.radial = {radial_table(part, radial_.points, false),
                   radial_table(part, radial_.points, true)};
    part.axial = {axial_table(part, z, false), axial_table(part, z, true)};
  }
  choose_scales();
  const int own = (blocks_ - rank_ + ranks_ - 1) / ranks_;
  vectors_ = std::make_unique<linalg::VectorSpace>(comm, own * block_);
}

void SplineSpace::choose_families(const Physics& physics, bool steady) {
  // Each range leaves out as many splines at an end as there are conditions there.
  const auto range = [&](int direction, int degree, int low, int high) {
    return Range{degree, low, mesh_.grid()[direction] + degree - high};
  };
  const int lid = physics.top == Top::lid ? 1 : 0;
  const Range normal = range(1, kDegree, 2, 1 + lid);
  const Range tangential = range(1, kDegree - 1, 1, lid);
  if (m_ == 0) {
    families_ = {{range(0, kDegree, 2, 2), normal}, {range(0, kDegree - 1, 1, 1), tangential}};
    parts_ = {{0, kRadial, -1.0, 0, true, 1},
              {0, kAxial, 1.0, 1, true, 0},
              {1, kAzimuthal, 1.0, 0, false, 0}};
  } else {
    // Only m = 1 may cross the axis.
    families_ = {{range(0, kDegree, m_ == 1 ? 1 : 2, 2), tangential},
                 {range(0, kDegree - 1, 2, 1), normal}};
    const Complex turn(0, 1.0 / m_);
    parts_ = {{0, kRadial, 1.0, 0, true, 0},
              {0, kAzimuthal, turn, 1, false, 0},
              {1, kAxial, 1.0, 0, true, 0},
              {1, kAzimuthal, turn, 0, false, 1}};
  }
  if (!physics.has_film()) return;
  // c = q_r / r has zero mean if q vanishes at both ends.
  const int massless = m_ == 0 && !steady ? 1 : 0;
  families_.push_back({range(0, kDegree, 1 + massless, massless), {0, 0, 1}});
  parts_.push_back({kFilmFamily, kFilm, 1.0, massless, massless == 1, 0});
}

void SplineSpace::choose_scales() {
  const auto norms = [](const RealMatrix& table, const RealVector& weights) {
    RealVector sums(table.cols());
    for (int i = 0; i < table.cols(); ++i) {
      for (int q = 0; q < std::ssize(weights); ++q)
        sums[i] += weights[q] * std::pow(table(q, i), 2);
    }
    return sums;
  };
  scales_.assign(static_cast<std::size_t>(blocks_) * block_, 0);
  for (const Part& part : parts_) {
    const RealVector radial = norms(part.radial[0], radial_.weights);
    const RealVector axial = norms(part.axial[0], axial_.weights);
    for_each_unknown([&](int f, int i, int j, int place) {
      if (f == part.family) scales_[place] += std::norm(part.factor) * radial[i] * axial[j];
    });
  }
  for (double& scale : scales_) scale = scale > 0 ? 1 / std::sqrt(scale) : 0;
}

RealMatrix SplineSpace::radial_table(const Part& part, std::span<const double> r,
                                     bool slope) const {
  // The limit on the axis is reached to rounding.
  RealVector points(r.begin(), r.end());
  for (double& point : points) point = std::max(point, 1e-18);
  const auto splines = [&](int derivative) {
    return spectral::tabulate_splines(mesh_.r, families_[part.family].radial.degree, points,
                                      part.dr + derivative);
  };
  RealMatrix table = splines(slope ? 1 : 0);
  if (!part.over_r) return table;
  const RealMatrix lower = slope ? splines(0) : RealMatrix(table.rows(), table.cols());
  for (int i = 0; i < table.cols(); ++i) {
    for (int q = 0; q < table.rows(); ++q) {
      table(q, i) = (table(q, i) - lower(q, i) / points[q]) / points[q];
    }
  }
  return table;
}

RealMatrix SplineSpace::axial_table(const Part& part, std::span<const double> z, bool slope) const {
  if (part.family == kFilmFamily) {
    RealMatrix ones(static_cast<int>(z.size()), 1);
    std::ranges::fill(ones.column(0), 1.0);
    return ones;
  }
  return spectral::tabulate_splines(mesh_.z, families_[part.family].axial.degree, z,
                                    part.dz + (slope ? 1 : 0));
}

Splines SplineSpace::zero() const {
  Splines splines;
  for (const Part& part : parts_) {
    splines[part.family] = ComplexMatrix(part.radial[0].cols(), part.axial[0].cols());
  }
  return splines;
}

Vector SplineSpace::gather(linalg::ConstView x) const {
  const Vector by_rank = vectors_->gather(x);
  Vector all(by_rank.size());
  auto next = by_rank.begin();
  for (int rank = 0; rank < ranks_; ++rank) {
    for (int i = rank; i < blocks_; i += ranks_, next += block_) {
      std::copy_n(next, block_, all.begin() + i * block_);
    }
  }
  return all;
}

Vector SplineSpace::own_part(const Vector& all) const {
  Vector x;
  for (int i = rank_; i < blocks_; i += ranks_) {
    x.insert(x.end(), all.begin() + i * block_, all.begin() + (i + 1) * block_);
  }
  return x;
}

Splines SplineSpace::expand(linalg::ConstView x) const {
  const Vector all = gather(x);
  Splines splines = zero();
  for_each_unknown(
      [&](int f, int i, int j, int place) { splines[f](i, j) = scales_[place] * all[place]; });
  return splines;
}

Vector SplineSpace::unknowns(const Splines& splines) const {
  Vector all(scales_.size());
  for_each_unknown(
      [&](int f, int i, int j, int place) { all[place] = splines[f](i, j) / scales_[place]; });
  return own_part(all);
}

Splines SplineSpace::transfer(const SplineSpace& from, const Splines& splines) const {
  Splines moved = zero();
  for (int f = 0; f < std::ssize(families_); ++f) {
    const auto& [radial, axial, offset] = families_[f];
    // A steady flow also has values on the bottom and, in ln c, on the axis.
    const bool swirl = m_ == 0 && f == 1;
    const bool logarithm = m_ == 0 && f == kFilmFamily && radial.first == 1;
    add_values(1.0,
               projection(from.mesh_.r, mesh_.r, radial.degree, logarithm ? 0 : radial.first,
                          moved[f].rows() - radial.end),
               splines[f],
               projection(from.mesh_.z, mesh_.z, axial.degree, swirl ? 0 : axial.first,
                          moved[f].cols() - axial.end),
               moved[f]);
  }
  return moved;
}

ComplexMatrix SplineSpace::values(const Splines& splines, Operand operand, bool on_top) const {
  const int levels = static_cast<int>(axial_.points.size());
  ComplexMatrix sum(static_cast<int>(radial_.points.size()), on_top ? 1 : levels);
  for (const Part& part : parts_) {
    if (part.component != operand.component) continue;
    add_values(part.factor, complex(part.along_r(operand)), splines[part.family],
               complex_rows(part.along_z(operand), on_top ? levels : 0, sum.cols()), sum);
  }
  return sum;
}

ComplexMatrix SplineSpace::values(const Splines& splines, Operand operand,
                                  std::span<const double> r, std::span<const double> z) const {
  ComplexMatrix sum(static_cast<int>(r.size()), static_cast<int>(z.size()));
  for (const Part& part : parts_) {
    if (part.component != operand.component) continue;
    add_values(part.factor, complex(radial_table(part, r, operand.derivative == Derivative::r)),
               splines[part.family],
               complex(axial_table(part, z, operand.derivative == Derivative::z)), sum);
  }
  return sum;
}

Vector SplineSpace::apply(const Form& form, const Splines& splines) const {
  const int levels = static_cast<int>(axial_.points.size());
  // Terms share their operands, so each is evaluated or tested against only once.
  constexpr int kOperands = 24;
  const auto slot = [](Operand operand, bool on_top) {
    return (operand.component * 3 + static_cast<int>(operand.derivative)) * 2 + (on_top ? 1 : 0);
  };
  std::array<ComplexMatrix, kOperands> trials;
  std::array<ComplexMatrix, kOperands> loads;
  for (const Term& term : form) {
    const bool on_top = term.weight.cols() == 1;
    ComplexMatrix& trial = trials[slot(term.trial, on_top)];
    if (trial.rows() == 0) trial = values(splines, term.trial, on_top);
    ComplexMatrix& load = loads[slot(term.test, on_top)];
    if (load.rows() == 0) load = ComplexMatrix(trial.rows(), trial.cols());
    for (int p = 0; p < load.cols(); ++p) {
      const Complex factor = term.factor * (on_top ? 1 : axial_.weights[p]);
      for (int q = 0; q < load.rows(); ++q) {
        load(q, p) += factor * (radial_.weights[q] * term.weight(q, p)) * trial(q, p);
      }
    }
  }
  Vector all(scales_.size());
  for (const Term& term : form) {
    const bool on_top = term.weight.cols() == 1;
    const ComplexMatrix load = std::exchange(loads[slot(term.test, on_top)], {});
    for (const Part& part : parts_) {
      if (load.rows() == 0 || part.component != term.test.component) continue;
      const ComplexMatrix tested = product(
          complex(part.along_r(term.test)),
          product(load, complex_rows(part.along_z(term.test), on_top ? levels : 0, load.cols())),
          Op::transpose);
      for_each_unknown([&](int f, int i, int j, int place) {
        if (f == part.family) all[place] += std::conj(part.factor) * scales_[place] * tested(i, j);
      });
    }
  }
  return own_part(all);
}

}  // namespace onset::cylinder
