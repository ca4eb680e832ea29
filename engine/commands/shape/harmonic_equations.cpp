#include "engine/commands/shape/harmonic_equations.h"

#include <algorithm>

namespace quire::shape {

Grid dense_grid(std::size_t unknowns, MemoryBudget& budget, const Tuning& tuning) {
  // A block column is one page, and several of them must fit the ceiling.
  const std::size_t affordable = std::max<std::size_t>(budget.limit() / 32 / (sizeof(double) * unknowns), 8);
  const std::size_t width = std::min<std::size_t>({affordable, 192, static_cast<std::size_t>(tuning.panel_width)});
  const auto blocks = static_cast<std::uint32_t>((unknowns + width - 1) / width);
  budget.make_room(sizeof(std::uint32_t) * blocks * blocks, "for this degree");
  Graph graph;
  graph.neighbours.reserve(std::size_t{blocks} * blocks);
  std::vector<std::uint16_t> widths;
  for (std::uint32_t block = 0; block < blocks; ++block) {
    for (std::uint32_t other = 0; other < blocks; ++other) {
      if (other != block) graph.neighbours.push_back(other);
    }
    graph.start.push_back(graph.neighbours.size());
    widths.push_back(std::min(width, unknowns - block * width));
  }
  // Every block meets every other, so it does not matter which block the analysis gives which width.
  return analyse(graph, widths, std::vector<std::uint8_t>(blocks), budget, tuning);
}

std::uint32_t rows_per_strip(std::size_t unknowns, std::size_t memory_limit, const Tuning& tuning) {
  const std::size_t affordable = memory_limit / 32 / (sizeof(double) * unknowns) / 8 * 8;
  // Not a power of two, whose columns would fall on the same cache sets.
  return std::min(std::clamp<std::size_t>(affordable, 8, 248), tuning.strip_observations);
}

HarmonicEquations::HarmonicEquations(Pager& pager, const PointImport& points, const Harmonics& harmonics,
                                     const Grid& grid, std::uint32_t rows, double radius)
    : pager_(pager), points_(points), harmonics_(harmonics), rows_(rows), radius_(radius) {
  for (std::uint32_t block = 0; block < grid.blocks(); ++block) links_.push_back({block, grid.width(block)});
}

void HarmonicEquations::linearise(std::size_t strip, Equations& out) const {
  SurfacePoints points(pager_, points_);
  const std::uint64_t first = strip * rows_;
  const std::uint32_t count = std::min<std::uint64_t>(rows_, points.size() - first);
  out.add_group(0);
  const Equations::Rows rows = out.add_observation(count, links_, 0);
  std::vector<Vector3> directions(count);
  std::vector<double> weights(count);
  for (std::uint32_t row = 0; row < count; ++row) {
    const SurfacePoint point = points[first + row];
    directions[row] = point.position.normalized();
    weights[row] = 1 / point.sigma;
    rows.residual[row] = (radius_ - point.position.norm()) / point.sigma;
    rows.local[row] = {};
  }
  harmonics_.evaluate(directions, weights, rows.values);
}

std::size_t HarmonicEquations::strip_bytes() const { return sizeof(double) * rows_ * (harmonics_.size() + 8); }

}  // namespace quire::shape
