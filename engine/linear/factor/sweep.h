// The schedule that the factorisation and the selected inverse share. Each panel takes contributions from finished
// panels: from its descendants going up the elimination tree, or from its ancestors going down.
//
// A window is as many consecutive pages as the budget holds. The finished pages that it needs stream past it once, in
// batches, while the disk reads the next; then its panels are finished. So every page is written once, and a front of
// any size pages. A panel takes its contributions in a fixed order, so the bits depend on neither windows nor threads.
#pragma once

#include "engine/linear/grid.h"

namespace quire {

class SweepSteps {
 public:
  virtual ~SweepSteps() = default;

  /// The steps of one panel: start, then contributions with perhaps close and resume between them, then finish.
  virtual void start(std::uint32_t index, const Panel& panel, int worker) = 0;
  virtual void resume(std::uint32_t index, const Panel& panel, int worker) = 0;
  virtual void contribute(std::uint32_t index, std::uint32_t other_index, const Panel& other, const Overlap& overlap,
                          int worker) = 0;
  virtual void close(int worker) = 0;
  virtual void finish(std::uint32_t index, const Panel& panel, int worker) = 0;

  /// The pages from `first` to `end` are next.
  virtual void begin_window(std::uint32_t first, std::uint32_t end) = 0;
  virtual void end_window(std::uint32_t first, std::uint32_t end) = 0;

  /// Of other tables' pages that are still to be used, and would have to be written if a window pushed them out.
  virtual std::size_t bytes_worth_keeping(std::uint32_t /*next_page*/) const { return 0; }
  /// Whether a page of the window that starts at page `first` is needed after it.
  virtual bool outlives_window(std::uint32_t /*page*/, std::uint32_t /*first*/) const { return true; }
};

enum class Direction { up, down };

/// Fills `table` with a page for each of the grid's. Goes on from `pages_done`, with a commit point after each window.
void sweep(Runtime& runtime, const Grid& grid, Direction direction, Table& table, SweepSteps& steps,
           std::uint32_t& pages_done);

/// Free memory that either direction needs at least.
std::size_t least_sweep_bytes(const Grid& grid, int threads);
/// The same before there is a grid, if its fronts are no larger than those of a densely overlapping surface.
std::size_t foreseen_sweep_bytes(std::size_t unknowns, std::size_t ceiling, int threads);

}  // namespace quire
