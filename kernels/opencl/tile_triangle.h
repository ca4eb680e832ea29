// The tile decomposition of Burmeister, "Determining Rotational Elements of Planetary Bodies", sections 4.2.4 and 4.3,
// with the pivots taken from first to last.
//
// M is padded by the identity to whole tiles. With M = L·Lᵀ and X = L⁻¹, step k computes, in tiles,
//
//     forward,  g > k:   L(g,k)ᵀ = L(k,k)⁻¹ · (M(g,k)ᵀ − Σ L(k,j)·L(g,j)ᵀ)     over j < k
//     backward, g ≤ k:   X(k,g)  = L(k,k)⁻¹ · (I(k,g)  − Σ L(k,j)·X(j,g))      over g ≤ j < k
//
// so both are one operation on strip g, of Lᵀ or of X. Then D = diag(X)² and S = diag(X)⁻¹·X give Sᵀ·D·S = M⁻¹.
// The device keeps the two as X = √D·S, the form in which every product needs them.
#pragma once

#include "kernels/opencl/queue.h"

namespace quire::opencl {

class TileTriangle {
 public:
  explicit TileTriangle(Queue& queue) : queue_(queue) {}

  /// Takes the lower triangle of a square matrix: M to be decomposed, or a finished L.
  void load(const Matrix& square);

  enum class Steps { forward, both };
  /// `pivots` is up to date once the queue has finished.
  void decompose(std::span<const double> least_pivots, std::span<Pivot> pivots, Steps steps);
  /// The backward steps alone, for a finished L.
  void invert();
  /// rows ← rows · L⁻ᵀ, by substitution: multiplying by Xᵀ would leave an error that grows with the condition of L.
  void solve(const Matrix& rows, Workspace& workspace);

  Matrix factor() const { return tiles(factor_, Layout::upper_tiles).corner(width_, width_).transpose(); }
  Matrix inverse() const { return tiles(inverse_, Layout::lower_tiles).corner(width_, width_); }

  /// How much of the workspace solve fills at a time.
  static std::size_t solve_bytes(const Device& device);

 private:
  Matrix tiles(const Workspace& storage, Layout layout) const {
    return {storage.get(), {layout, padded(width_), padded(width_)}};
  }
  std::size_t bytes() const { return factor().view.stored_bytes(); }

  Queue& queue_;
  int width_ = 0;
  Workspace factor_, inverse_;
};

}  // namespace quire::opencl
