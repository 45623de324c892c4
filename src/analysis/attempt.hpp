#pragma once

#include <optional>
#include <string>
#include <utility>

#include "onset/model/dispersion_relation.hpp"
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

/// An attempt that has an allowance of its own, and fails when that is spent.
template <class Work>
auto attempt_within(const model::DispersionRelation& relation, double allowance, const Work& work) {
  const double allowed = relation.allowed_work();
  relation.allow_work(relation.work() + allowance);
  auto result = attempt([&] {
    try {
      return work();
    } catch (const model::OutOfWork&) {
      throw SolverError("the search used up its work");
    }
  });
  relation.allow_work(allowed + allowance);
  return result;
}

}  // namespace onset::analysis
