#pragma once

#include <initializer_list>

#include "onset/linalg/lanes.hpp"
#include "onset/spectral/packed_transform.hpp"

// The operator of a kernel: a linear map on the fields at each point, written once for both ways
// in which values are stored. It is called as kernel(values, slopes) with two places, each of which
// has get(field), put(field, value) and, for the real fields that it is given, coefficient(index).

namespace onset::spectral {

/// Real fields on a rank's share of a space's quadrature grid, angle fastest. It refers to them.
class PointData {
 public:
  PointData(const GalerkinSpace& space, std::initializer_list<const std::vector<double>*> fields)
      : PointData(space, std::vector(fields)) {}
  PointData(const GalerkinSpace& space, const std::vector<const std::vector<double>*>& fields);

  [[nodiscard]] const std::vector<const double*>& lines() const { return lines_; }
  /// [angle][field][lane] of one group of the space's PackedTransform.
  [[nodiscard]] const double* packs(int group) const { return &packs_[group * group_length_]; }

 private:
  std::vector<const double*> lines_;
  linalg::Aligned<double> packs_;
  std::size_t group_length_ = 0;
};

namespace detail {

/// Two neighbouring angles, in the values of a GalerkinSpace.
struct LinePlace {
  using Value = linalg::Pair;
  using Real = linalg::RealPair;

  Complex* values;
  std::ptrdiff_t angles;
  const double* const* data;
  std::ptrdiff_t point;

  [[nodiscard]] Value get(int field) const { return Value::load(values + field * angles); }
  void put(int field, const Value& value) const { value.store(values + field * angles); }
  [[nodiscard]] Real coefficient(int index) const { return Real::load(data[index] + point); }
};

/// A group of radii, in the values of a PackedTransform.
template <int kBytes>
struct PackPlace {
  using Value = linalg::ComplexPack<kBytes>;
  using Real = typename Value::Part;

  double* values;
  const double* data;

  [[nodiscard]] Value get(int field) const { return Value::load(values + field * Value::kDoubles); }
  void put(int field, const Value& value) const { value.store(values + field * Value::kDoubles); }
  [[nodiscard]] Real coefficient(int index) const {
    return Real::load(data + index * Real::kCount);
  }
};

}  // namespace detail

/// Applies a kernel to the values of a space, which has an even number of angles, in place.
template <class Kernel>
ONSET_VECTORISED void map_points(const GalerkinSpace& space, const PointData& data,
                                 const Kernel kernel, Complex* values, Complex* slopes) {
  const std::ptrdiff_t angles = space.transform().angles();
  const std::ptrdiff_t radii = space.transform().own_radii();
  const std::ptrdiff_t stride = space.fields() * angles;
  const double* const* const lines = data.lines().data();
  for (std::ptrdiff_t q = 0; q < radii; ++q) {
    for (std::ptrdiff_t l = 0; l < angles; l += 2) {
      kernel(detail::LinePlace{values + q * stride + l, angles, lines, q * angles + l},
             detail::LinePlace{slopes + q * stride + l, angles, lines, q * angles + l});
    }
  }
}

/// The map of a kernel that has no use for slopes. It refers to the space and the data.
template <class Kernel>
PointwiseMap pointwise_map(const GalerkinSpace& space, const PointData& data,
                           const Kernel& kernel) {
  return [&space, &data, kernel](linalg::View values) {
    map_points(space, data, kernel, values.data(), values.data());
  };
}

/// y = the kernel's operator times x, as PackedTransform::apply defines it. Collective.
template <class Kernel>
void multiply(const GalerkinSpace& space, const PointData& data, const Kernel& kernel, Wave wave,
              bool with_slopes, linalg::ConstView x, linalg::View y) {
  if (space.packed() == nullptr) {
    const auto map = [&](Complex* values, Complex* slopes) {
      map_points(space, data, kernel, values, slopes);
    };
    return space.apply(wave, with_slopes, std::cref(map), x, y);
  }
  const auto map = [&](int group, double* values, double* slopes) {
    linalg::at_full_width([&]<int kBytes>() {
      using Place = detail::PackPlace<kBytes>;
      const Kernel own = kernel;
      const int angles = space.transform().angles();
      const std::ptrdiff_t stride = space.fields() * Place::Value::kDoubles;
      const std::ptrdiff_t data_stride = std::ssize(data.lines()) * Place::Real::kCount;
      const double* at = data.packs(group);
      for (double* const end = values + angles * stride; values != end;
           values += stride, slopes += stride, at += data_stride) {
        own(Place{values, at}, Place{slopes, at});
      }
    });
  };
  space.packed()->apply(wave, with_slopes, std::cref(map), x, y);
}

}  // namespace onset::spectral
