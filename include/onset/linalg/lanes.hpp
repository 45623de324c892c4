#pragma once

#include <complex>
#include <cstdint>
#include <cstring>
#include <type_traits>

/// Compiles a function twice, for any x86-64 and for AVX2 with FMA; the loader picks one. So one
/// binary runs on every node of a cluster and still has vector instructions in its inner loops.
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__) && __GNUC__ >= 12 && \
    !defined(__AVX2__)
#define ONSET_VECTORISED __attribute__((target_clones("arch=x86-64-v3", "default"), flatten))
#else
#define ONSET_VECTORISED
#endif

// The two targets pass vectors differently, so no call between them may take one: use these types
// inside an ONSET_VECTORISED function only, which inlines all that it calls.
#pragma GCC diagnostic ignored "-Wpsabi"

namespace onset::linalg {

/// The neighbouring complex numbers that fill 32 bytes. Compilers do not find this form themselves.
template <class Real>
struct Lanes {
  using Scalar = std::complex<Real>;
  using Raw [[gnu::vector_size(32)]] = Real;
  static constexpr int kCount = 32 / sizeof(Scalar);

  Raw raw{};

  static Lanes load(const Scalar* from) {
    Lanes lanes;
    std::memcpy(&lanes.raw, from, sizeof(Raw));
    return lanes;
  }
  void store(Scalar* to) const { std::memcpy(static_cast<void*>(to), &raw, sizeof(Raw)); }
  static Lanes all(Scalar z) {
    if constexpr (kCount == 2) {
      return {Raw{z.real(), z.imag(), z.real(), z.imag()}};
    } else {
      return {Raw{z.real(), z.imag(), z.real(), z.imag(), z.real(), z.imag(), z.real(), z.imag()}};
    }
  }

  /// With the real and the imaginary part of each number exchanged.
  [[nodiscard]] Lanes swapped() const { return pick<1, 0>(); }
  /// With the real part in both places, or the imaginary one.
  [[nodiscard]] Lanes reals() const { return pick<0, 0>(); }
  [[nodiscard]] Lanes imaginaries() const { return pick<1, 1>(); }
  [[nodiscard]] Lanes times_i() const { return {swapped().raw * all({-1, 1}).raw}; }
  [[nodiscard]] Scalar sum() const {
    if constexpr (kCount == 2) {
      return {raw[0] + raw[2], raw[1] + raw[3]};
    } else {
      const Raw half = raw + Raw{raw[4], raw[5], raw[6], raw[7], raw[0], raw[1], raw[2], raw[3]};
      return {half[0] + half[2], half[1] + half[3]};
    }
  }

  friend Lanes operator+(const Lanes& a, const Lanes& b) { return {a.raw + b.raw}; }
  friend Lanes operator-(const Lanes& a, const Lanes& b) { return {a.raw - b.raw}; }
  friend Lanes operator-(const Lanes& a) { return {-a.raw}; }
  friend Lanes operator*(Real factor, const Lanes& a) { return {factor * a.raw}; }
  friend Lanes operator*(Scalar z, const Lanes& a) {
    return {z.real() * a.raw + (z.imag() * all({-1, 1}).raw) * a.swapped().raw};
  }

 private:
  template <int kA, int kB>
  [[nodiscard]] Lanes pick() const {
    if constexpr (kCount == 2) {
      return shuffle<kA, kB, kA + 2, kB + 2>();
    } else {
      return shuffle<kA, kB, kA + 2, kB + 2, kA + 4, kB + 4, kA + 6, kB + 6>();
    }
  }
  template <int... kPlaces>
  [[nodiscard]] Lanes shuffle() const {
#ifdef __clang__
    return {__builtin_shufflevector(raw, raw, kPlaces...)};
#else
    using Index = std::conditional_t<kCount == 2, std::int64_t, std::int32_t>;
    using Mask [[gnu::vector_size(32)]] = Index;
    return {__builtin_shuffle(raw, Mask{kPlaces...})};
#endif
  }
};

/// Two neighbouring complex numbers.
using Pair = Lanes<double>;

/// Two neighbouring real numbers, as factors of a Pair.
struct RealPair {
  Pair::Raw raw{};

  static RealPair load(const double* from) {
    return {Pair::Raw{from[0], from[0], from[1], from[1]}};
  }

  friend RealPair operator+(const RealPair& a, const RealPair& b) { return {a.raw + b.raw}; }
  friend RealPair operator*(double factor, const RealPair& a) { return {factor * a.raw}; }
  friend Pair operator*(const RealPair& a, const Pair& b) { return {a.raw * b.raw}; }
};

}  // namespace onset::linalg
