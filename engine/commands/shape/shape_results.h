// From the solved coefficients to the tables, the mesh, the report and summary.json.
#pragma once

#include "engine/commands/command.h"
#include "engine/commands/shape/ellipsoid_fit.h"
#include "engine/commands/shape/harmonics.h"
#include "engine/linear/reduced_system.h"

namespace quire::shape {

/// What the pass over the points adds up.
struct PointTallies {
  double vtpv = 0, vtpv_start = 0;
  double weights = 0;
  double squares = 0, largest = 0;  ///< Of the residuals.
  std::array<double, 3> positions{}, directions{};
  std::vector<std::uint8_t> occupied;  ///< By the cells of Coverage.

  void fields(auto& visit) { visit(vtpv, vtpv_start, weights, squares, largest, positions, directions, occupied); }
};

struct FittedShape {
  const std::filesystem::path& input;
  const PointImport& points;
  const std::optional<FittedEllipsoid>& ellipsoid;
  const Harmonics& harmonics;
  std::span<const double> coefficients;
  const Grid& grid;
  ReducedSystem& system;  ///< Inverted, unless the quality is none.
  const PointTallies& tallies;
};

Publication write_shape_results(Job& job, const FittedShape& fitted);

}  // namespace quire::shape
