#pragma once

#include "scan.hpp"

// One contour of the Fourier integral for all modes together.
//
// If no mode grows faster than some level anywhere on a contour from k = 0 to large real k, nothing
// does at a fixed place. If the highest point of the contour is a saddle, that saddle is the ruling
// pinch: its two branches cannot cross the contour, so they leave it on opposite sides. Where
// one mode needs the contour lower and another higher, each makes a detour of its own.

namespace onset::analysis {

struct Clearance {
  enum Kind : char {
    closed,   ///< Every mode is below the level, but at the saddles that were given.
    blocked,  ///< Another saddle, at or above the level, is in the way.
    open      ///< Neither could be shown.
  };
  Kind outcome = open;
  std::optional<Stationary> obstacle = {};
  std::string doubt = {};
};

/// It keeps its shape from one call to the next.
class FourierContour {
 public:
  /// `side` is +1 if the waves run towards +z, so that the contour bends into the lower half-plane.
  FourierContour(Scanner& scanner, int side) : scanner_(scanner), side_(side) {}

  /// Bends the contour until it is below the level. The saddles are those known to be
  /// at about the level, at these parameters; it is led through the first.
  /// Collective; throws SolverError only if there is no base flow.
  Clearance lower(const model::Parameters& parameters, double level,
                  const std::vector<Stationary>& saddles = {});

 private:
  Scanner& scanner_;
  int side_;
  std::vector<Complex> shape_;
};

}  // namespace onset::analysis
