#include <algorithm>
#include <numeric>

#include "engine/linear/factor/factor.h"
#include "engine/linear/factor/sweep.h"
#include "engine/linear/memory_estimates.h"
#include "kernels/cpu/dot.h"

namespace quire {
namespace {

// The forward substitution rides along, while each panel is in the cache anyway.
class CholeskySteps : public SweepSteps {
 public:
  CholeskySteps(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> right,
                std::span<const double> diagonal, double damping, FactorProgress& progress)
      : grid_(grid),
        normal_(normal),
        right_(right),
        diagonal_(diagonal),
        damping_(damping),
        progress_(progress),
        crew_(runtime, grid) {}

  void begin_window(std::uint32_t first, std::uint32_t end) override {
    normal_.prefetch(first_block(first), first_block(end));
  }
  void end_window(std::uint32_t first, std::uint32_t end) override {
    normal_.erase(first_block(first), first_block(end));
  }

  std::size_t bytes_worth_keeping(std::uint32_t next_page) const override {
    const auto& pages = grid_.normal_page_doubles;
    return sizeof(double) * std::accumulate(pages.begin() + grid_.normal_columns[first_block(next_page)].page,
                                            pages.end(), std::size_t{0});
  }

  void start(std::uint32_t index, const Panel& panel, int worker) override {
    const Grid::PanelShape& shape = grid_.panels[index];
    std::fill_n(panel.values, shape.doubles(), 0.0);
    for_each_normal_submatrix(grid_, shape, panel.values, {normal_, BlockColumns::Cursor::Access::read},
                              crew_.row_of(worker), [&](const double* from, double* to, int rows, int columns) {
                                for (int i = 0; i < rows; ++i)
                                  std::copy_n(from + i * columns, columns, to + i * panel.width);
                              });
    const std::uint32_t first = first_unknown(index);
    for (int i = 0; i < panel.width; ++i) panel.values[i * panel.width + i] += damping_ * diagonal_[first + i];
    std::copy_n(&right_[first], panel.width, &progress_.forward[first]);
    resume(index, panel, worker);
  }

  void resume(std::uint32_t /*index*/, const Panel& panel, int worker) override { crew_[worker].open_factor(panel); }
  void close(int worker) override { crew_[worker].close(); }

  void contribute(std::uint32_t index, std::uint32_t other_index, const Panel& other, const Overlap& overlap,
                  int worker) override {
    crew_[worker].subtract(other, overlap);
    const double* solved = &progress_.forward[first_unknown(other_index)];
    double* own = &progress_.forward[first_unknown(index)];
    const double* row = other.values + static_cast<std::size_t>(overlap.first) * other.width;
    for (int i = 0; i < overlap.columns; ++i, row += other.width) own[overlap.rows[i]] -= dot(row, solved, other.width);
  }

  void finish(std::uint32_t index, const Panel& panel, int worker) override {
    const std::uint32_t first = first_unknown(index);
    std::array<double, kMaxPanelWidth> least;
    for (int i = 0; i < panel.width; ++i) least[i] = kSingularRatio * diagonal_[first + i];
    crew_[worker].factor(std::span(least).first(panel.width), std::span(progress_.pivots).subspan(first, panel.width));
    double* own = &progress_.forward[first];
    for (int i = 0; i < panel.width; ++i) {
      const double* row = panel.values + i * panel.width;
      own[i] = row[i] != 0 ? (own[i] - dot(row, own, i)) / row[i] : 0;
      progress_.ratios[first + i] = row[i] != 0 ? static_cast<float>(row[i] * row[i] / diagonal_[first + i]) : 0;
    }
  }

 private:
  std::uint32_t first_block(std::uint32_t page) const {
    return page < grid_.pages.size() ? grid_.panels[grid_.pages[page].first_panel].first_block : grid_.blocks();
  }
  std::uint32_t first_unknown(std::uint32_t panel) const {
    return grid_.first_unknown[grid_.panels[panel].first_block];
  }

  const Grid& grid_;
  BlockColumns& normal_;
  std::span<const double> right_;
  std::span<const double> diagonal_;
  double damping_;
  FactorProgress& progress_;
  PanelCrew crew_;
};

}  // namespace

PanelCrew::PanelCrew(Runtime& runtime, const Grid& grid) {
  const int threads = runtime.workers().size();
  workspace_ = runtime.budget().reserve(runtime.backend().workspace_bytes(threads, grid.largest_page_bytes()),
                                        "for the device's workspace");
  // Also for what a sweep and its steps keep about each panel.
  runtime.budget().make_room(
      estimate::kRowIndexPerBlock * (threads + 1) * grid.blocks() + estimate::kSweepPerPanel * grid.panels.size(),
      "for this network");
  row_of_.assign(threads, std::vector<std::uint32_t>(grid.blocks()));
  for (int worker = 0; worker < threads; ++worker) workers_.push_back(runtime.backend().make_worker());
}

void factor_cholesky(Runtime& runtime, const Grid& grid, BlockColumns& normal, std::span<const double> right,
                     std::span<const double> diagonal, double damping, FactorProgress& progress) {
  Table& table = runtime.pager().table(kFactorTable);
  if (progress.pages_done == 0) table.clear();
  CholeskySteps steps(runtime, grid, normal, right, diagonal, damping, progress);
  // A window that was abandoned may have left verdicts behind. They are reached again.
  if (progress.pages_done < grid.pages.size()) {
    const std::uint32_t first =
        grid.first_unknown[grid.panels[grid.pages[progress.pages_done].first_panel].first_block];
    std::replace(progress.pivots.begin() + first, progress.pivots.end(), Pivot::singular, Pivot::regular);
  }
  sweep(runtime, grid, Direction::up, table, steps, progress.pages_done);
}

}  // namespace quire
