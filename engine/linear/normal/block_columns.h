// A symmetric matrix on the pattern of N, paged by block columns: N itself, or the entries of its inverse there.
#pragma once

#include <mutex>

#include "engine/linear/normal/strip_work.h"

namespace quire {

class BlockColumns {
 public:
  BlockColumns(Table& table, const Grid& grid) : table_(table), grid_(grid) {}

  /// Keeps the page of the last column asked for. For one thread.
  class Cursor {
   public:
    enum class Access { read, modify };
    Cursor(BlockColumns& columns, Access access) : columns_(columns), access_(access) {}

    /// The column's submatrices, stacked in the order of Grid::pattern. A column never written is zero.
    double* values(std::uint32_t block);
    /// The same, with `row_of`, which has an entry for each block, set for the column's blocks.
    BlockColumn column(std::uint32_t block, std::span<std::uint32_t> row_of);

    /// See Page::retire.
    void retire() { page_.retire(); }

   private:
    BlockColumns& columns_;
    Access access_;
    Page page_;
    std::uint32_t index_ = 0;
  };

  void clear() { table_.clear(); }
  /// Removes the pages that hold only columns before `end_block`, from that of `first_block` on.
  void erase(std::uint32_t first_block, std::uint32_t end_block);
  void prefetch(std::uint32_t first_block, std::uint32_t end_block);

 private:
  Table& table_;
  const Grid& grid_;
  std::mutex creating_;
};

/// Adds the reduced normal equations of the strips from `next_strip` on to `normal`, `right` and `diagonal`.
/// The diagonal is that before any elimination. Each block column is summed in the order of the strips.
/// `local_energy` gains what the local unknowns alone would take off the sum of squares.
void accumulate_normal_equations(Runtime& runtime, const Grid& grid, const EquationSource& source, double damping,
                                 BlockColumns& normal, std::span<double> right, std::span<double> diagonal,
                                 std::uint64_t& next_strip, double* local_energy = nullptr);

}  // namespace quire
