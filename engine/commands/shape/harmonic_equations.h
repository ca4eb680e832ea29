// The observation equations of the radii. They are dense and cheaper to compute than to read, so none is stored. Wide
// blocks, and one observation of many rows to a strip, make their accumulation a matrix product.
#pragma once

#include "engine/commands/shape/harmonics.h"
#include "engine/commands/shape/surface_points.h"
#include "engine/linear/equations.h"
#include "engine/linear/grid.h"

namespace quire::shape {

/// The unknowns keep the order of the coefficients, so the highest degrees are the ones held if any must be.
Grid dense_grid(std::size_t unknowns, MemoryBudget& budget, const Tuning& tuning);

std::uint32_t rows_per_strip(std::size_t unknowns, std::size_t memory_limit, const Tuning& tuning);

class HarmonicEquations : public EquationSource {
 public:
  /// The unknowns are the differences from a sphere of this radius.
  HarmonicEquations(Pager& pager, const PointImport& points, const Harmonics& harmonics, const Grid& grid,
                    std::uint32_t rows, double radius);

  std::size_t strips() const override { return (points_.count() + rows_ - 1) / rows_; }
  void linearise(std::size_t strip, Equations& out) const override;
  std::size_t strip_bytes() const override;

 private:
  Pager& pager_;
  const PointImport& points_;
  const Harmonics& harmonics_;
  std::vector<Link> links_;
  std::uint32_t rows_;
  double radius_;
};

}  // namespace quire::shape
