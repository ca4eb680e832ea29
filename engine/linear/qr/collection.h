// From a few strips to records of rows.
//
// The rows with one leading block touch few columns, and in a bundle block they far outnumber those columns. They are
// reduced to a triangle there, at a fraction of what they would cost in their front.
#pragma once

#include "engine/linear/grid.h"
#include "engine/linear/normal/elimination.h"
#include "engine/linear/qr/local_rotation.h"
#include "engine/linear/qr/row_records.h"

namespace quire {

/// The work of one thread.
class RowCollector {
 public:
  /// What some strips add to the diagonal of N.
  struct Squares {
    std::vector<Link> blocks;
    std::vector<double> sums;
  };

  RowCollector(MemoryBudget& budget, const Grid& grid, const EquationSource& source, double damping);

  /// How many strips are taken together. It shapes the rounding, so it must not depend on the memory.
  static std::size_t strips_together(std::size_t strip_bytes);
  /// What a collector keeps, and what it allocates from the budget besides.
  static std::size_t resident_bytes(const Grid& grid, std::size_t strip_bytes);
  static std::size_t triangle_bytes(const Grid& grid);

  void collect(std::size_t first_strip, std::size_t end_strip, RowRecordWriter& writer, Squares& squares);

 private:
  void add_squares(const Equations& equations, Squares& squares);
  void list_bundles(const Equations& equations);
  void find_own_columns(const RowBundle& bundle);
  void write(std::span<const RowBundle> bundles, RowRecordWriter& writer);
  void compress(std::span<const RowBundle> bundles, RowRecordWriter& writer);

  MemoryBudget& budget_;
  const EquationSource& source_;
  double damping_;
  std::vector<Equations> strips_;
  Elimination elimination_;
  std::vector<RowBundle> bundles_;
  std::vector<std::uint32_t> index_of_;  // By block, into a list that points back at it; so it is never cleared.
  std::vector<std::uint32_t> offsets_;   // Of each block in Squares::sums.
  std::vector<Link> touched_;
  ColumnSet shared_, own_;
  std::vector<std::uint32_t> columns_;  // The shared column of each own one.
  LocalRotation rotation_;
  Buffer triangle_;
};

}  // namespace quire
