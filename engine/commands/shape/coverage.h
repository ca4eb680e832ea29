// Where a body has no points. The sphere is cut into cells of nearly equal area, half a wavelength of the highest
// degree across; a gap is a connected set of empty cells.
#pragma once

#include "engine/model/rotation.h"

namespace quire::shape {

struct Gap {
  Vector3 deepest;  ///< The middle of the cell farthest from any point.
  double share;     ///< Of the sphere.
};

class Coverage {
 public:
  explicit Coverage(int degree);

  std::size_t cells() const { return first_cell_.back(); }
  double cell_degrees() const { return 180.0 / bands_; }
  std::size_t cell_of(const Vector3& direction) const;
  /// The largest first.
  std::vector<Gap> gaps(const std::vector<std::uint8_t>& occupied) const;

 private:
  int band_of(std::size_t cell) const;
  int cells_in(int band) const { return static_cast<int>(first_cell_[band + 1] - first_cell_[band]); }
  double latitude(double band) const;
  std::vector<std::size_t> neighbours(std::size_t cell) const;
  std::vector<int> depths(const std::vector<std::uint8_t>& occupied) const;

  int bands_;
  std::vector<std::size_t> first_cell_ = {0};  // Of each band of latitude, from the south.
};

}  // namespace quire::shape
