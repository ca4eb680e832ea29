#include <algorithm>

#include "engine/linear/factor/factor.h"
#include "kernels/cpu/dense.h"
#include "storage/page_loader.h"

namespace quire {
namespace {

// Threads take slices of the columns of X. Their width is fixed, so that the bits do not depend on the threads.
constexpr int kColumnsPerSlice = 64;
constexpr int kGatheredRows = 512;

class Substitution {
 public:
  Substitution(const Grid& grid, const Block& x) : grid_(grid), x_(x), buffer_(kGatheredRows * x.columns) {}

  void forward(const Grid::PanelShape& shape, const Block& panel) {
    const Block own = x_.part(grid_.first_unknown[shape.first_block], panel.columns);
    for (int first = 0; first < own.rows; first += kLeaf) {
      const int end = std::min(first + kLeaf, own.rows);
      if (first > 0)
        subtract(panel.part(first, end - first, 0, first), Side::plain, own.part(0, first),
                 own.part(first, end - first));
      for (int i = first; i < end; ++i) {
        for (int k = first; k < i; ++k) add_row(-panel.row(i)[k], own.row(k), own.row(i));
        divide_row(panel.row(i)[i], own.row(i));
      }
    }
    for_each_stretch(shape, panel, [&](const Block& rows, const Block& buffer) {
      multiply(1, rows, Side::plain, own, Side::plain, 0, buffer);
      for (int i = 0; i < rows.rows; ++i) add_row(-1, buffer.row(i), x_.row(unknowns_[i]));
    });
  }

  void backward(const Grid::PanelShape& shape, const Block& panel) {
    const Block own = x_.part(grid_.first_unknown[shape.first_block], panel.columns);
    for_each_stretch(shape, panel, [&](const Block& rows, const Block& buffer) {
      for (int i = 0; i < rows.rows; ++i) std::copy_n(x_.row(unknowns_[i]), x_.columns, buffer.row(i));
      subtract(rows, Side::transposed, buffer, own);
    });
    for (int end = own.rows; end > 0; end -= kLeaf) {
      const int first = std::max(end - kLeaf, 0);
      for (int i = end; i-- > first;) {
        divide_row(panel.row(i)[i], own.row(i));
        for (int k = first; k < i; ++k) add_row(-panel.row(i)[k], own.row(i), own.row(k));
      }
      subtract(panel.part(first, end - first, 0, first), Side::transposed, own.part(first, end - first),
               own.part(0, first));
    }
  }

 private:
  static constexpr int kLeaf = 16;

  static void subtract(const Block& a, Side side, const Block& b, const Block& c) {
    multiply(-1, a, side, b, Side::plain, 1, c);
  }
  void add_row(double factor, const double* from, double* to) const {
#pragma omp simd
    for (int j = 0; j < x_.columns; ++j) to[j] += factor * from[j];
  }
  void divide_row(double diagonal, double* row) const {
    for (int j = 0; j < x_.columns; ++j) row[j] = diagonal != 0 ? row[j] / diagonal : 0;
  }

  // The rows below the diagonal block, some at a time, with their unknowns in `unknowns_`.
  void for_each_stretch(const Grid::PanelShape& shape, const Block& panel, const auto& visit) {
    int row = panel.columns;
    int count = 0;
    for (const std::uint32_t block : grid_.rows_of(shape).subspan(shape.end_block - shape.first_block)) {
      for (std::uint32_t unknown = grid_.first_unknown[block]; unknown < grid_.first_unknown[block + 1]; ++unknown) {
        unknowns_[count++] = unknown;
        if (count < kGatheredRows && row + count < panel.rows) continue;
        visit(panel.part(row, count), Block{buffer_.data(), count, x_.columns, x_.columns});
        row += std::exchange(count, 0);
      }
    }
  }

  const Grid& grid_;
  Block x_;
  std::vector<double> buffer_;
  std::array<std::uint32_t, kGatheredRows> unknowns_{};
};

void substitute(Runtime& runtime, const Grid& grid, const Block& x, bool forward) {
  use_single_threaded_blas();
  const Reservation workspace =
      runtime.budget().reserve(runtime.workers().size() * kBlasWorkspaceBytes, "for this network");
  Table& table = runtime.pager().table(kFactorTable);
  const std::size_t count = grid.pages.size();
  const auto nth = [&](std::size_t n) { return forward ? n : count - 1 - n; };
  const std::size_t most = std::min({runtime.budget().available() / 3, runtime.tuning().window_bytes, 64 * kMiB});
  for (std::size_t first = 0, end = 0; first < count; first = end) {
    if (runtime.stop_requested()) runtime.checkpoint();
    std::vector<WantedPage> batch;
    for (std::size_t bytes = 0; end < count; ++end) {
      const std::size_t page_bytes = grid.pages[nth(end)].doubles * sizeof(double);
      if ((bytes += page_bytes) > most && end > first) break;
      batch.push_back({nth(end), page_bytes});
    }
    PageLoader loader(table, batch);
    if (!loader.idle())
      runtime.workers().run(runtime.workers().size(), [&](std::size_t /*thread*/, int /*worker*/) { loader.help(); });
    runtime.workers().run((x.columns + kColumnsPerSlice - 1) / kColumnsPerSlice, [&](std::size_t slice,
                                                                                     int /*worker*/) {
      const int column = static_cast<int>(slice) * kColumnsPerSlice;
      Substitution substitution(grid, x.part(0, x.rows, column, std::min(kColumnsPerSlice, x.columns - column)));
      for (std::size_t n = first; n < end; ++n) {
        const Grid::FactorPage& page = grid.pages[nth(n)];
        for (std::uint32_t i = 0; i < page.end_panel - page.first_panel; ++i) {
          const Grid::PanelShape& shape = grid.panels[forward ? page.first_panel + i : page.end_panel - 1 - i];
          const int width = static_cast<int>(shape.width);
          const Block panel{batch[n - first].data<double>() + shape.offset, static_cast<int>(shape.rows), width, width};
          forward ? substitution.forward(shape, panel) : substitution.backward(shape, panel);
        }
      }
    });
    for (WantedPage& page : batch) page.cached.retire();
    runtime.progress("substitution", static_cast<double>(end), static_cast<double>(count), "pages");
  }
}

}  // namespace

void solve_forward(Runtime& runtime, const Grid& grid, double* x, int columns) {
  substitute(runtime, grid, {x, static_cast<int>(grid.unknowns()), columns, columns}, true);
}

void solve_backward(Runtime& runtime, const Grid& grid, double* x, int columns) {
  substitute(runtime, grid, {x, static_cast<int>(grid.unknowns()), columns, columns}, false);
}

}  // namespace quire
