#include <algorithm>

#include "engine/linear/analysis/elimination_tree.h"
#include "engine/linear/factor/factor.h"
#include "engine/linear/factor/sweep.h"

namespace quire {
namespace {

class InverseSteps : public SweepSteps {
 public:
  InverseSteps(Runtime& runtime, const Grid& grid, BlockColumns& inverse, Table& panels)
      : budget_(runtime.budget()),
        grid_(grid),
        inverse_(inverse),
        factor_(runtime.pager().table(kFactorTable)),
        panels_(panels),
        crew_(runtime, grid),
        scratch_(grid.panels.size()),
        open_factor_(runtime.workers().size()),
        needed_from_(grid.pages.size()) {
    // In postorder a subtree starts at its first descendant. A page is dead once the sweep has passed all of these.
    std::vector<std::uint32_t> first_page(grid.panels.size(), kNoParent);
    std::fill(needed_from_.begin(), needed_from_.end(), kNoParent);
    for (std::uint32_t index = 0; index < grid.panels.size(); ++index) {
      const Grid::PanelShape& panel = grid.panels[index];
      first_page[index] = std::min(first_page[index], panel.page);
      if (panel.parent != kNoParent) first_page[panel.parent] = std::min(first_page[panel.parent], first_page[index]);
      needed_from_[panel.page] = std::min(needed_from_[panel.page], first_page[index]);
    }
  }

  void begin_window(std::uint32_t first, std::uint32_t end) override {
    for (std::uint32_t page = first; page < end; ++page) factor_.prefetch(page);
  }

  void end_window(std::uint32_t first, std::uint32_t end) override {
    if (first == 0) return panels_.clear();
    for (std::uint32_t page = first; page < grid_.pages.size(); ++page) {
      if (needed_from_[page] >= first && needed_from_[page] < end) panels_.erase(page);
    }
  }

  bool outlives_window(std::uint32_t page, std::uint32_t first) const override { return needed_from_[page] < first; }

  void start(std::uint32_t index, const Panel& panel, int worker) override {
    const Grid::PanelShape& shape = grid_.panels[index];
    scratch_[index] = budget_.allocate(shape.doubles() * sizeof(double));
    open_factor_[worker] = factor_.read(shape.page);
    const Panel factor{open_factor_[worker].data<double>() + shape.offset, panel.rows, panel.width};
    crew_[worker].open_inverse(&factor, panel, scratch_[index].data<double>());
  }

  void resume(std::uint32_t index, const Panel& panel, int worker) override {
    crew_[worker].open_inverse(nullptr, panel, scratch_[index].data<double>());
  }

  void contribute(std::uint32_t /*index*/, std::uint32_t /*other_index*/, const Panel& other, const Overlap& overlap,
                  int worker) override {
    crew_[worker].gather(other, overlap);
  }

  void close(int worker) override {
    crew_[worker].close();
    open_factor_[worker].retire();
  }

  void finish(std::uint32_t index, const Panel& panel, int worker) override {
    crew_[worker].finish_inverse();
    open_factor_[worker] = {};
    scratch_[index] = {};
    for_each_normal_submatrix(grid_, grid_.panels[index], panel.values,
                              {inverse_, BlockColumns::Cursor::Access::modify}, crew_.row_of(worker),
                              [&](double* to, const double* from, int rows, int columns) {
                                for (int i = 0; i < rows; ++i)
                                  std::copy_n(from + i * panel.width, columns, to + i * columns);
                              });
  }

 private:
  MemoryBudget& budget_;
  const Grid& grid_;
  BlockColumns& inverse_;
  Table& factor_;
  Table& panels_;
  PanelCrew crew_;
  std::vector<Buffer> scratch_;
  std::vector<Page> open_factor_;
  std::vector<std::uint32_t> needed_from_;
};

}  // namespace

void invert_selected(Runtime& runtime, const Grid& grid, BlockColumns& inverse, std::uint32_t& pages_done) {
  Table& panels = runtime.pager().table(kInversePanelTable);
  if (pages_done == 0) {
    panels.clear();
    inverse.clear();
  }
  InverseSteps steps(runtime, grid, inverse, panels);
  sweep(runtime, grid, Direction::down, panels, steps, pages_done);
}

}  // namespace quire
