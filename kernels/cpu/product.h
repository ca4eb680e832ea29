// Products and triangular solves on parts of panels, for one thread.
//
// The BLAS would need a scattered operand gathered and a scattered result added afterwards, and it packs both operands
// on every call. Here the innermost loop does the gathering and the scattering.
#pragma once

#include <cstddef>
#include <vector>

#include "kernels/cpu/dense.h"

namespace quire {

/// Some rows and columns of a matrix, each in increasing order. Without a list they are the leading ones.
struct ScatteredBlock {
  ScatteredBlock(const Block& all) : block(all) {}
  ScatteredBlock(const Block& all, const int* row_list, int rows, const int* column_list, int columns)
      : block{all.values, rows, columns, all.stride}, row_of(row_list), column_of(column_list) {}

  std::ptrdiff_t row_offset(int i) const { return std::ptrdiff_t{row_of != nullptr ? row_of[i] : i} * block.stride; }
  std::ptrdiff_t column_offset(int j) const { return column_of != nullptr ? column_of[j] : j; }

  Block block;  ///< Its numbers of rows and columns count only the chosen ones.
  const int* row_of = nullptr;
  const int* column_of = nullptr;
};

class Multiplier {
 public:
  enum class Part { all, lower };

  /// c += factor·op(a)·op(b). With `lower`, what lies above the diagonal of c may or may not be added.
  void add(double factor, const ScatteredBlock& a, Side side_a, const Block& b, Side side_b, const ScatteredBlock& c,
           Part part = Part::all);

  /// to = from·op(L)⁻¹ for a lower triangle L no wider than a panel; `to` may be `from`.
  /// A zero on the diagonal marks a held unknown, whose column becomes 0.
  void divide(const Block& from, const Block& lower, Side side, const Block& to);

  /// The packed operand is to stay in the second-level cache.
  static constexpr std::size_t kPackedDoubles = 384 * 192;

 private:
  struct alignas(64) Line {
    double values[8];
  };
  std::vector<Line> packed_ = std::vector<Line>(kPackedDoubles / 8);
};

}  // namespace quire
