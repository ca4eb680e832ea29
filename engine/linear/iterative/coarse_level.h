// Conjugate gradients are slow to bend a long, thin network, since each step reaches only the neighbours. But such a
// bend is close to a rigid motion of each cluster of neighbouring blocks. With these motions as the columns of Z, the
// preconditioner solves for them directly (Konolige and Brown, Multigrid for bundle adjustment):
//
//     M⁻¹ = I + Z·(Zᵀ·S·Z)⁻¹·Zᵀ          for the scaled system S
#pragma once

#include <array>
#include <functional>

#include "engine/linear/grid.h"
#include "kernels/cpu/scaled_columns.h"

namespace quire {

inline constexpr int kCoarseMotions = 7;

/// What the caller knows of the blocks' geometry.
struct CoarseSpace {
  std::vector<std::array<float, 3>> places;  ///< By block. Near ones share a cluster.
  /// Fills the block's rows, which come as zeros, with kCoarseMotions values each. Several threads call it at once.
  std::function<void(std::uint32_t block, const std::array<double, 3>& centre, double* rows)> motions;
};

class CoarseLevel {
 public:
  /// What a block column adds to Zᵀ·S·Z in the rows of one cluster. Its transpose is added too.
  struct Share {
    std::uint32_t row_cluster, column_cluster;
    double values[kCoarseMotions][kCoarseMotions];
  };

  CoarseLevel(const Grid& grid, const CoarseSpace& space);
  static std::size_t resident_bytes(const Grid& grid);

  std::uint32_t clusters() const { return static_cast<std::uint32_t>(centres_.size()); }
  std::uint32_t cluster_of(std::uint32_t block) const { return cluster_of_[block]; }
  const float* vectors_of(std::uint32_t block) const {
    return &vectors_[std::size_t{grid_.first_unknown[block]} * kCoarseStride];
  }

  /// Finds the block's rows of Z, given the factor of its diagonal submatrix. For one thread a block.
  void scale_block(std::uint32_t block, const double* lower);
  void add(const Share& share);
  /// After all blocks and shares. The diagonal of S is 1 + shift.
  void factor(double shift);
  /// z = M⁻¹·r
  void precondition(const Workers& workers, std::span<const double> r, std::span<double> z) const;

 private:
  void split(std::span<std::uint32_t> blocks, std::uint32_t parts);
  int size() const { return static_cast<int>(kCoarseMotions * clusters()); }

  const Grid& grid_;
  const CoarseSpace& space_;
  std::vector<std::uint32_t> cluster_of_, members_;
  std::vector<std::size_t> member_ends_ = {0};
  std::vector<std::array<double, 3>> centres_;
  std::vector<float> vectors_;
  std::vector<double> matrix_;
};

}  // namespace quire
