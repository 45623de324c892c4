#include "onset/spectral/pointwise.hpp"

namespace onset::spectral {

PointData::PointData(const GalerkinSpace& space,
                     const std::vector<const std::vector<double>*>& fields) {
  for (const std::vector<double>* field : fields) lines_.push_back(field->data());
  if (space.packed() == nullptr) return;
  const int lanes = linalg::vector_bytes() / 8;
  const int angles = space.transform().angles();
  const std::size_t stride = lines_.size() * lanes;
  group_length_ = angles * stride;
  packs_.resize(space.packed()->groups() * group_length_);
  for (int q = 0; q < space.transform().own_radii(); ++q) {
    double* to = &packs_[q / lanes * group_length_ + q % lanes];
    for (const double* field : lines_) {
      for (int l = 0; l < angles; ++l) to[l * stride] = field[q * angles + l];
      to += lanes;
    }
  }
}

}  // namespace onset::spectral
