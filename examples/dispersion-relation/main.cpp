// Run: build/dispersion_relation
//
// The absolute threshold of the Ginzburg-Landau equation, omega = U k + i (R - 1) - i (k - 2)^2,
// which is R = 1 + U^2 / 4.

#include <fmt/format.h>

#include "onset/analysis/absolute.hpp"
#include "onset/model/matrix_relation.hpp"
#include "onset/parallel/session.hpp"

int main() {
  using namespace onset;
  const Session session;

  const model::MatrixRelation::Scalar omega = [](Complex k, const model::Parameters& p) {
    return p[1] * k + kI * (p[0] - 1) - kI * (k - 2.0) * (k - 2.0);
  };
  model::Outline outline;  // Where to look: the control is p[0], from 0.1 up.
  outline.least_control = 0.1;
  const model::MatrixRelation relation(omega, outline);

  analysis::TemporalAnalysis temporal(relation);
  analysis::AbsoluteAnalysis absolute(temporal);
  analysis::Journal journal;
  const double speed = 3;
  const auto survey = absolute.threshold({0, speed}, std::nullopt, journal);
  const auto found = refine_best(survey, {1e-8, {}}, journal).refined;
  if (!found || !survey.note.empty()) {
    fmt::print(stderr, "{}\n", survey.note);
    return 1;
  }
  fmt::print("absolute threshold R = {:.8f} at k = {:.6f}{:+.6f}i\n", found->point.control(),
             found->point.k.real(), found->point.k.imag());
}
