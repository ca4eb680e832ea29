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
                                 std::uint64_t& next_strip) {
  struct Share {
    std::uint32_t block;
    const StripWork* work;
    const StripWork::Column* column;
  };
  std::vector<Share> shares;
  std::vector<std::size_t> task_starts;
  StripPass pass(runtime, grid, source, 0, StripPass::Depth::deep);

  const auto reduce = [&](StripWork& work, std::size_t /*slot*/, int worker) {
    work.elimination.orthogonalise(work.equations, damping);
    work.elimination.reduce(work.equations, Elimination::Groups::unless_rays);
    work.index_columns(pass.scratch(worker));
  };

  const auto add_columns = [&](std::size_t first, std::size_t end, int worker) {
    BlockColumns::Cursor cursor(normal, BlockColumns::Cursor::Access::modify);
    // Private sums, since neighbouring columns share cache lines of the two vectors.
    std::array<double, kMaxPanelWidth> own_right;
    std::array<double, kMaxPanelWidth> own_diagonal;
    while (first < end) {
      const std::uint32_t block = shares[first].block;
      const std::uint32_t unknown = grid.first_unknown[block];
      const BlockColumn column = cursor.column(block, pass.scratch(worker));
      std::copy_n(&right[unknown], column.width, own_right.data());
      std::copy_n(&diagonal[unknown], column.width, own_diagonal.data());
      for (; first < end && shares[first].block == block; ++first) {
        const StripWork& work = *shares[first].work;
        accumulate_terms(column, work.terms_of(*shares[first].column), own_right.data(), own_diagonal.data());
        accumulate_rays(column, work.ray_arrays(), work.rays_of(*shares[first].column), own_right.data(),
                        own_diagonal.data());
      }
      std::copy_n(own_right.data(), column.width, &right[unknown]);
      std::copy_n(own_diagonal.data(), column.width, &diagonal[unknown]);
    }
  };

  const auto add_batch = [&](std::span<StripWork> batch) {
    shares.clear();
    std::size_t terms = 0;
    for (const StripWork& work : batch) {
      for (const StripWork::Column& column : work.columns) shares.push_back({column.block, &work, &column});
      terms += work.terms.size() + work.rays.size();
    }
    // Last blocks first: a shared camera's column is the longest task, and must not be the one that others wait for.
    std::stable_sort(shares.begin(), shares.end(), [](const Share& a, const Share& b) { return a.block > b.block; });
    const std::size_t per_task = terms / (24 * runtime.workers().size()) + 1;
    task_starts.clear();
    for (std::size_t i = 0, taken = per_task; i < shares.size();
         taken += shares[i].column->terms + shares[i].column->rays, ++i) {
      if (taken < per_task || (i > 0 && shares[i].block == shares[i - 1].block)) continue;
      task_starts.push_back(i);
      taken = 0;
    }
    task_starts.push_back(shares.size());
    runtime.workers().run(task_starts.size() - 1, [&](std::size_t task, int worker) {
      add_columns(task_starts[task], task_starts[task + 1], worker);
    });
  };

  pass.run("normal equations", next_strip, {reduce, add_batch});
}

}  // namespace quire
