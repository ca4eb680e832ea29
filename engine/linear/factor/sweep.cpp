#include "engine/linear/factor/sweep.h"

#include <algorithm>
#include <atomic>
#include <cmath>
#include <map>

#include "engine/linear/factor/dependencies.h"
#include "engine/linear/factor/task_board.h"
#include "engine/linear/memory_estimates.h"
#include "storage/page_loader.h"

namespace quire {
namespace {

// A cautious speed for a thread, to keep a window shorter than the time between checkpoints.
constexpr double kCautiousFlopRate = 4e9;

// Thrown inside a window that will not be finished.
struct Abandoned {};

class Sweep {
 public:
  Sweep(Runtime& runtime, const Grid& grid, Direction direction, Table& table, SweepSteps& steps)
      : runtime_(runtime),
        grid_(grid),
        up_(direction == Direction::up),
        table_(table),
        steps_(steps),
        dependencies_(grid, direction, runtime.budget()),
        memory_(grid.pages.size(), nullptr),
        rows_(runtime.workers().size()) {}

  void run(std::uint32_t& pages_done) {
    const auto pages = static_cast<std::uint32_t>(grid_.pages.size());
    for (std::uint32_t count = 0; count < pages; ++count) {
      if (count < pages_done) flops_done_ = flops_done_ + page_flops(nth_page(count));
      flops_total_ += page_flops(nth_page(count));
    }
    while (pages_done < pages) {
      const std::uint32_t count = choose_window(pages_done);
      first_page_ = up_ ? pages_done : pages - pages_done - count;
      end_page_ = first_page_ + count;
      try {
        run_window();
        pages_done += count;
      } catch (const Abandoned&) {
        for (std::uint32_t page = first_page_; page < end_page_; ++page) table_.erase(page);
      }
      runtime_.commit_point();
    }
  }

 private:
  std::uint32_t nth_page(std::uint32_t count) const { return up_ ? count : grid_.pages.size() - 1 - count; }
  std::size_t page_bytes(std::uint32_t page) const { return grid_.pages[page].doubles * sizeof(double); }
  bool in_window(std::uint32_t panel) const { return panel >= first_ && panel < end_; }
  double page_flops(std::uint32_t page) const {
    double flops = 0;
    for (std::uint32_t i = grid_.pages[page].first_panel; i < grid_.pages[page].end_panel; ++i) {
      flops += dependencies_.flops(i);
    }
    return flops;
  }

  // Going down, each panel has a Buffer of its size.
  std::size_t scratch_bytes(std::uint32_t page) const {
    std::size_t bytes = 0;
    for (std::uint32_t i = grid_.pages[page].first_panel; i < grid_.pages[page].end_panel; ++i)
      bytes += whole_pages(grid_.panels[i].doubles() * sizeof(double));
    return bytes;
  }

  std::uint32_t choose_window(std::uint32_t pages_done) {
    const int threads = runtime_.workers().size();
    const std::size_t largest = grid_.largest_page_bytes();
    const std::size_t available = runtime_.budget().available();
    // A factor that nearly fits gains little from the largest windows.
    paging_ = grid_.factor_bytes() > 2 * available;
    // Every thread may hold a page of N, and going down one of the factor, to start a panel from. While paging, all
    // panels start before the first source arrives, so the two share their room.
    const std::size_t starting = up_ ? 0 : threads * largest;
    const std::size_t transient = threads * runtime_.tuning().page_bytes * 4 + largest + (paging_ ? 0 : starting);
    std::size_t room = std::min(available - std::min(available, transient), runtime_.tuning().window_bytes);
    if (!paging_) room -= std::min(steps_.bytes_worth_keeping(nth_page(pages_done)), room / 2);
    const std::size_t for_sources = std::max({room / 5, largest, paging_ ? starting : 0});
    // Going down, modest windows let finished subtrees give their pages back early.
    const std::size_t most = std::min(room - std::min(room, for_sources),
                                      up_ ? SIZE_MAX : std::max(32 * threads * largest, grid_.factor_bytes() / 2));
    const double most_flops = std::max(runtime_.checkpoint_seconds(), 0.05) * kCautiousFlopRate * threads;
    std::size_t bytes = 0;
    double flops = 0;
    std::uint32_t count = 0;
    for (; pages_done + count < grid_.pages.size(); ++count) {
      const std::uint32_t page = nth_page(pages_done + count);
      const std::size_t more = page_bytes(page) + (up_ ? 0 : scratch_bytes(page));
      flops += page_flops(page);
      if (count > 0 && (bytes + more > most || (flops > most_flops && count >= 2U * threads))) break;
      bytes += more;
    }
    stream_bytes_ = room - std::min(room, bytes);
    return count;
  }

  // Going up, the window needs only a panel's lower rows.
  std::vector<WantedPage> find_sources() const {
    std::map<std::uint32_t, std::size_t> first_bytes;
    for (std::uint32_t index = first_; index < end_; ++index) {
      for (const Dependencies::Edge& edge : dependencies_.of(index)) {
        if (in_window(edge.other)) break;
        const Grid::PanelShape& other = grid_.panels[edge.other];
        const std::size_t from = up_ ? (other.offset + std::size_t{edge.first_row} * other.width) * sizeof(double) : 0;
        std::size_t& least = first_bytes.try_emplace(other.page, from).first->second;
        least = std::min(least, from);
      }
    }
    std::vector<WantedPage> sources;
    sources.reserve(first_bytes.size());
    for (const auto& [page, from] : first_bytes)
      sources.push_back({page, page_bytes(page), up_ ? std::optional(from) : std::nullopt});
    if (!up_) std::reverse(sources.begin(), sources.end());
    return sources;
  }

  // Takes the sources past the window in batches, and leaves the last in memory. If the room allows, the next batch is
  // loaded meanwhile.
  void stream(std::span<WantedPage> sources) {
    std::size_t largest = 0;
    for (const WantedPage& source : sources) largest = std::max(largest, source.bytes);
    const bool overlapped = stream_bytes_ >= 2 * largest;
    std::span<WantedPage> batch;
    for (std::size_t first = 0, end = 0; first < sources.size(); first = end) {
      for (std::size_t bytes = 0; end < sources.size(); ++end) {
        if ((bytes += sources[end].bytes) > stream_bytes_ / (overlapped ? 2 : 1) && end > first) break;
      }
      const std::span<WantedPage> next = sources.subspan(first, end - first);
      if (!overlapped) pass_on(std::exchange(batch, {}), {});
      pass_on(std::exchange(batch, next), next);
    }
  }

  // Applies one batch and lets it go, and loads the next.
  void pass_on(std::span<WantedPage> batch, std::span<WantedPage> next) {
    const auto ready = [&](std::uint32_t other) { return !in_window(other) && loaded(other); };
    std::vector<std::pair<double, std::uint32_t>> targets;
    for (std::uint32_t index = first_; index < end_ && !batch.empty(); ++index) {
      const auto edges = dependencies_.of(index).subspan(std::max(taken_[index - first_], 0));
      if (!edges.empty() && ready(edges[0].other)) targets.emplace_back(grid_.panels[index].doubles(), index);
    }
    std::sort(targets.rbegin(), targets.rend());
    PageLoader loader(table_, next);
    if (!targets.empty()) loader.start();
    const std::size_t helpers = loader.idle() ? 0 : runtime_.workers().size();
    runtime_.workers().run(targets.size() + helpers, [&](std::size_t i, int worker) {
      if (i >= targets.size()) return loader.help();
      advance(targets[i].second, worker, ready);
      steps_.close(worker);
    });
    loader.finish();
    for (WantedPage& source : batch) memory_[source.index] = nullptr, source = {};
    for (const WantedPage& source : next) memory_[source.index] = source.data<double>();
  }

  void run_window() {
    first_ = grid_.pages[first_page_].first_panel;
    end_ = grid_.pages[end_page_ - 1].end_panel;
    taken_.assign(end_ - first_, kNotStarted);
    std::fill(memory_.begin(), memory_.end(), nullptr);
    std::vector<WantedPage> sources = find_sources();
    steps_.begin_window(first_page_, end_page_);
    std::vector<Page> window(end_page_ - first_page_);
    runtime_.workers().run(window.size(), [&](std::size_t i, int worker) {
      const Grid::FactorPage& page = grid_.pages[first_page_ + i];
      window[i] = table_.create(first_page_ + i, page_bytes(first_page_ + i));
      memory_[first_page_ + i] = window[i].data<double>();
      // What the panels start from is then read in one sweep of the disk, not between the sources.
      for (std::uint32_t index = page.first_panel; paging_ && index < page.end_panel; ++index) {
        advance(index, worker, [](std::uint32_t /*other*/) { return false; });
        steps_.close(worker);
      }
    });

    stream(sources);
    finish_window(window);
    sources.clear();
    window.clear();
    steps_.end_window(first_page_, end_page_);
  }

  void finish_window(std::span<Page> window) {
    const int threads = runtime_.workers().size();
    std::vector<Dependencies::Task> tasks = dependencies_.tasks(first_, end_, threads);
    std::vector<std::atomic<std::uint32_t>> panels_finished(window.size());
    TaskBoard board(tasks.size(), end_ - first_, threads);
    const auto ready = [&](std::uint32_t other) { return !in_window(other) || board.finished(other - first_); };
    const auto work_on = [&](std::size_t number, int worker) {
      for (Dependencies::Task& task = tasks[number]; task.first < task.end; up_ ? ++task.first : --task.end) {
        const std::uint32_t index = up_ ? task.first : task.end - 1;
        if (const auto awaited = advance(index, worker, ready)) {
          steps_.close(worker);
          return board.park(number, *awaited - first_);
        }
        steps_.finish(index, panel_at(index), worker);
        board.finish(index - first_);
        runtime_.progress(up_ ? "factorisation" : "inverse", flops_done_ += dependencies_.flops(index), flops_total_,
                          "flop");
        // A page that must go to disk goes now, while the other threads compute.
        const std::uint32_t page = grid_.panels[index].page;
        const std::uint32_t panels = grid_.pages[page].end_panel - grid_.pages[page].first_panel;
        if (++panels_finished[page - first_page_] == panels && paging_ && (!up_ || end_page_ < grid_.pages.size()) &&
            steps_.outlives_window(page, first_page_)) {
          table_.save(window[page - first_page_]);
        }
      }
    };
    runtime_.workers().run(std::min<std::size_t>(threads, tasks.size()), [&](std::size_t /*thread*/, int worker) {
      try {
        while (const auto task = board.take()) work_on(*task, worker);
      } catch (...) {
        board.stop();
        throw;
      }
    });
  }

  bool loaded(std::uint32_t panel) const { return memory_[grid_.panels[panel].page] != nullptr; }

  Panel panel_at(std::uint32_t index) const {
    const Grid::PanelShape& shape = grid_.panels[index];
    return {memory_[shape.page] + shape.offset, static_cast<int>(shape.rows), static_cast<int>(shape.width),
            first_key_ + index};
  }

  // Opens the panel and takes contributions for as long as they are ready. Returns the first that is not.
  std::optional<std::uint32_t> advance(std::uint32_t index, int worker, const auto& ready) {
    if (runtime_.stop_requested()) throw Abandoned();
    int& taken = taken_[index - first_];
    if (taken == kNotStarted) {
      steps_.start(index, panel_at(index), worker);
      taken = 0;
    } else {
      steps_.resume(index, panel_at(index), worker);
    }
    for (const Dependencies::Edge& edge : dependencies_.of(index).subspan(taken)) {
      if (!ready(edge.other)) return edge.other;
      steps_.contribute(index, edge.other, panel_at(edge.other), dependencies_.overlap(index, edge, rows_[worker]),
                        worker);
      ++taken;
    }
    return std::nullopt;
  }

  static std::uint64_t reserve_keys(std::size_t count) {
    static std::atomic<std::uint64_t> next = 1;
    return next.fetch_add(count);
  }

  static constexpr int kNotStarted = -1;

  Runtime& runtime_;
  const Grid& grid_;
  bool up_;
  Table& table_;
  SweepSteps& steps_;
  Dependencies dependencies_;
  std::uint64_t first_key_ = reserve_keys(grid_.panels.size());
  std::vector<double*> memory_;  // Of each page that is at hand.
  std::vector<std::vector<int>> rows_;
  std::atomic<double> flops_done_ = 0;
  double flops_total_ = 0;

  std::uint32_t first_page_ = 0, end_page_ = 0, first_ = 0, end_ = 0;  // The window's pages and panels.
  std::size_t stream_bytes_ = 0;
  bool paging_ = false;
  std::vector<int> taken_;
};

}  // namespace

void sweep(Runtime& runtime, const Grid& grid, Direction direction, Table& table, SweepSteps& steps,
           std::uint32_t& pages_done) {
  Sweep(runtime, grid, direction, table, steps).run(pages_done);
}

std::size_t least_sweep_bytes(const Grid& grid, int threads) {
  return (estimate::kSweepPages + threads) * grid.largest_page_bytes() +
         grid.row_blocks.size() * sizeof(std::uint32_t) + grid.panels.size() * estimate::kSweepPerPanel;
}

std::size_t foreseen_sweep_bytes(std::size_t unknowns, std::size_t ceiling, int threads) {
  constexpr double kFrontPerRootOfUnknowns = 50;
  const auto front = std::min(unknowns, static_cast<std::size_t>(kFrontPerRootOfUnknowns * std::sqrt(unknowns)));
  const std::size_t page = std::min(Grid::largest_panel_bytes(ceiling), sizeof(double) * kMaxPanelWidth * front);
  return (estimate::kSweepPages + threads) * page;
}

}  // namespace quire
