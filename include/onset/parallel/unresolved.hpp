#pragma once

#include "onset/parallel/error.hpp"

namespace onset {

/// A search has ended without ruling out a candidate, which the message names. Its point becomes an
/// `unresolved` row, not a `failed` one.
class Unresolved : public SolverError {
 public:
  using SolverError::SolverError;
};

}  // namespace onset
