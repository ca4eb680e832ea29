// What follows from the surface that the coefficients describe.
#pragma once

#include <filesystem>

#include "engine/commands/shape/harmonics.h"

namespace quire::shape {

/// The volume V = ∫ r³/3 dΩ and its centroid ∫ r⁴·u/4 dΩ / V, the centre of figure. Unlike the mean of the points it
/// does not depend on where they are dense. The quadrature is exact for the degree.
struct Solid {
  static constexpr int kFigures = 4;

  Solid(const Harmonics& harmonics, std::span<const double> coefficients);

  std::array<double, kFigures> values{};  ///< x, y, z and V.
  std::vector<double> derivatives;        ///< Of these, with a row for each coefficient.
};

/// A closed mesh of triangles that face outwards, as binary PLY.
void write_mesh(const std::filesystem::path& path, const Harmonics& harmonics, std::span<const double> coefficients);

}  // namespace quire::shape
