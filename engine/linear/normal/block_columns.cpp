#include "engine/linear/normal/block_columns.h"

#include <algorithm>

namespace quire {

double* BlockColumns::Cursor::values(std::uint32_t block) {
  const Grid::NormalColumn place = columns_.grid_.normal_columns[block];
  if (!page_ || index_ != place.page) {
    page_ = {};
    index_ = place.page;
    Table& table = columns_.table_;
    {
      const std::lock_guard lock(columns_.creating_);
      if (!table.contains(index_)) {
        page_ = table.create(index_, columns_.grid_.normal_page_doubles[index_] * sizeof(double));
        std::memset(page_.data(), 0, page_.size());
      }
    }
    if (!page_) page_ = access_ == Access::read ? table.read(index_) : table.modify(index_);
  }
  return page_.data<double>() + place.offset;
}

BlockColumn BlockColumns::Cursor::column(std::uint32_t block, std::span<std::uint32_t> row_of) {
  const Grid& grid = columns_.grid_;
  std::uint32_t row = 0;
  for (const std::uint32_t below : grid.pattern[block])
    row += grid.width(below), row_of[below] = row - grid.width(below);
  return {values(block), static_cast<int>(grid.width(block)), row_of.data()};
}

void BlockColumns::prefetch(std::uint32_t first_block, std::uint32_t end_block) {
  for (std::uint32_t page = grid_.normal_columns[first_block].page; page <= grid_.normal_columns[end_block - 1].page;
       ++page) {
    table_.prefetch(page);
  }
}

void BlockColumns::erase(std::uint32_t first_block, std::uint32_t end_block) {
  if (end_block == grid_.blocks()) return clear();
  for (std::uint32_t page = grid_.normal_columns[first_block].page; page < grid_.normal_columns[end_block].page;
       ++page) {
    table_.erase(page, Space::abandon);
  }
}

void accumulate_normal_equations(Runtime& runtime, const Grid& grid, const EquationSource& source, double damping,
                                 BlockColumns& normal, std::span<double> right, std::span<double> diagonal,
                                 std::uint64_t& next_strip, double* local_energy) {
  StripPass pass(runtime, grid, source, 0, StripPass::Depth::shallow);
  std::vector<double> energies(pass.slots());
  const auto add_strip = [&](StripWork& work, std::size_t slot, int worker) {
    work.elimination.orthogonalise(work.equations, damping);
    energies[slot] = work.elimination.reduce(work.equations, Elimination::Groups::unless_rays);
    work.index_columns(pass.scratch(worker));
    BlockColumns::Cursor cursor(normal, BlockColumns::Cursor::Access::modify);
    for (const StripWork::Column& entry : work.columns) {
      const BlockColumn column = cursor.column(entry.block, pass.scratch(worker));
      const std::uint32_t unknown = grid.first_unknown[entry.block];
      pass.take_turn(slot, entry.block);
      // Private sums, since neighbouring columns share cache lines of the two vectors.
      std::array<double, kMaxPanelWidth> own_right, own_diagonal;
      std::copy_n(&right[unknown], column.width, own_right.data());
      std::copy_n(&diagonal[unknown], column.width, own_diagonal.data());
      accumulate_terms(column, work.terms_of(entry), own_right.data(), own_diagonal.data());
      accumulate_rays(column, work.ray_arrays(), work.rays_of(entry), own_right.data(), own_diagonal.data());
      std::copy_n(own_right.data(), column.width, &right[unknown]);
      std::copy_n(own_diagonal.data(), column.width, &diagonal[unknown]);
    }
  };
  const auto add_energies = [&](std::span<StripWork> batch) {
    for (std::size_t slot = 0; slot < batch.size() && local_energy != nullptr; ++slot) *local_energy += energies[slot];
  };
  pass.run("normal equations", next_strip, {add_strip, add_energies});
}

}  // namespace quire
