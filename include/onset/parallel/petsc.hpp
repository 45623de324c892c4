#pragma once

#include <petscsys.h>

#include <complex>
#include <stdexcept>
#include <string>
#include <type_traits>
#include <utility>

static_assert(std::is_same_v<PetscScalar, std::complex<double>>,
              "onset needs PETSc built with --with-scalar-type=complex, in double precision");

namespace onset::parallel {

/// Turns PETSc's error code into an exception. Such an error is not an expected failure: one rank
/// may meet it alone, so it ends the job.
inline void check(PetscErrorCode code) {
  if (code == 0) return;
  const char* text = nullptr;
  // It is const from PETSc 3.25 on.
  constexpr bool kConst =
      std::is_invocable_v<decltype(PetscErrorMessage), PetscErrorCode, const char**, const char**>;
  std::conditional_t<kConst, const char*, char*> specific = nullptr;
  static_cast<void>(PetscErrorMessage(code, &text, &specific));
  throw std::runtime_error(std::string("PETSc: ") + (text != nullptr ? text : "error") + ": " +
                           (specific != nullptr ? specific : ""));
}

/// The move-only owner of a PETSc or SLEPc object.
template <class Raw, PetscErrorCode (*destroy)(Raw*)>
class Handle {
 public:
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  Handle(Handle&& other) noexcept : raw_(std::exchange(other.raw_, nullptr)) {}
  Handle& operator=(Handle&& other) noexcept {
    std::swap(raw_, other.raw_);
    return *this;
  }
  ~Handle() {
    if (raw_ != nullptr && !PetscFinalizeCalled) destroy(&raw_);
  }

  [[nodiscard]] Raw get() const { return raw_; }
  /// Where a creating call puts the object.
  Raw* out() { return &raw_; }

 private:
  Raw raw_ = nullptr;
};

}  // namespace onset::parallel
