#pragma once

#include <optional>
#include <string>
#include <utility>

#include "onset/parallel/error.hpp"

namespace onset::analysis {

/// The value of a computation, or why it did not converge.
template <class T>
class [[nodiscard]] Attempt {
 public:
  template <class Work>
  explicit Attempt(const Work& work) {
    try {
      value_.emplace(work());
    } catch (const SolverError& error) {
      failure_ = error.what();
    }
  }

  explicit operator bool() const { return value_.has_value(); }
  /// Without a value these throw the failure again.
  T& operator*() {
    if (!value_) throw SolverError(failure_);
    return *value_;
  }
  T* operator->() { return &**this; }
  [[nodiscard]] const std::string& failure() const { return failure_; }

 private:
  std::optional<T> value_;
  std::string failure_;
};

template <class Work>
auto attempt(const Work& work) {
  return Attempt<decltype(work())>(work);
}

}  // namespace onset::analysis
