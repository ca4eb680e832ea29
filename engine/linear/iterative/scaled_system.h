// The reduced system with its diagonal submatrices turned into identities, paged, and in single precision:
//
//     S = W·N·Wᵀ          W = L⁻¹ for each diagonal submatrix L·Lᵀ
//
// That is the block Jacobi preconditioner, applied once and for all. It also takes out the poor condition within each
// block before anything is rounded, so single precision still resolves eigenvalues of 1e-9, at half the traffic.
#pragma once

#include "engine/linear/iterative/coarse_level.h"
#include "engine/linear/normal/block_columns.h"

namespace quire {

inline constexpr const char* kScaledTable = "scaled-normal";

class ScaledSystem {
 public:
  /// Added to the diagonal of S, so that rounding cannot make a singular system indefinite.
  static constexpr double kShift = 1e-9;

  /// For N + damping·diag(diagonal). Unknowns that are held, or singular within their block, stay out of it; the
  /// latter are marked in `pivots`.
  ScaledSystem(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> diagonal,
               double damping, std::span<Pivot> pivots, CoarseLevel& coarse);
  ~ScaledSystem() { table_.clear(); }
  ScaledSystem(const ScaledSystem&) = delete;
  ScaledSystem& operator=(const ScaledSystem&) = delete;

  static std::size_t resident_bytes(const Grid& grid);

  /// x = W·x and x = Wᵀ·x
  void scale(std::span<double> x) const;
  void unscale(std::span<double> x) const;
  /// y = S·x
  void multiply(std::span<const double> x, std::span<double> y);

 private:
  double* scaling_of(std::uint32_t block) { return &scalings_[first_scaling_[block]]; }
  void factor_block(std::uint32_t block, const double* values, const double* diagonal, double damping, Pivot* pivots);
  void scale_page(std::uint32_t page, BlockColumns::Cursor& cursor, std::vector<CoarseLevel::Share>& shares);
  std::size_t rows_below(std::uint32_t block) const;

  Runtime& runtime_;
  const Grid& grid_;
  CoarseLevel& coarse_;
  Table& table_;
  std::vector<std::uint32_t> first_block_;  // By page, and last the number of blocks.
  std::vector<std::size_t> first_scaling_;
  std::vector<double> scalings_;
  std::size_t most_rows_ = 0, products_ = 0;
  std::vector<float> single_;
  // Each lane sums a fixed range of pages, so the product does not depend on the threads.
  std::vector<std::vector<float>> lanes_;
};

}  // namespace quire
