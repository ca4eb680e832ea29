// What every stage runs on, and how it lets itself be interrupted.
//
// A stage keeps its position in a plain struct that the job stores with each checkpoint. Whenever that struct and the
// pages agree, and no other thread is running, the stage calls commit_point(). Called again with the stored struct, it
// goes on from there, and sums in the same order.
#pragma once

#include <cstddef>
#include <string_view>

#include "kernels/backend.h"
#include "kernels/workers.h"
#include "quire/error.h"
#include "storage/pager.h"
#include "storage/units.h"

namespace quire {

/// Sizes that shape the partitions. The defaults suit real work; tests shrink them to page a small problem.
struct Tuning {
  std::size_t strip_observations = 1024;
  std::size_t batch_strips = 24;
  std::size_t page_bytes = 250 * kKiB;  ///< Small partitions share a page up to this size.
  int panel_width = kMaxPanelWidth;
  std::size_t window_bytes = SIZE_MAX;
  std::size_t cache_bytes = SIZE_MAX;      ///< See Pager::limit_cache.
  std::size_t most_eliminated_rays = 256;  ///< A point with more joins the reduced system, which keeps it sparse.
  /// A cheaper factor takes every step. At 0, conjugate gradients are tried whatever they cost.
  double least_gradient_flops = 2e9;
};

class Runtime {
 public:
  virtual ~Runtime() = default;

  virtual Pager& pager() = 0;
  virtual const Workers& workers() const = 0;
  virtual Backend& backend() = 0;
  virtual const Tuning& tuning() const = 0;

  /// Both may be called from any thread. A total of 0 is unknown.
  virtual void progress(std::string_view task, double done, double total, std::string_view unit) = 0;
  virtual bool stop_requested() = 0;

  virtual double checkpoint_seconds() const = 0;
  virtual bool checkpoint_due() = 0;
  /// Stores the job's state, then throws Cancelled if a stop was requested.
  virtual void checkpoint() = 0;

  void commit_point() {
    if (checkpoint_due()) checkpoint();
  }
  /// For work that cannot be saved.
  void abandon_if_stopped() {
    if (stop_requested()) throw Cancelled();
  }
  MemoryBudget& budget() { return pager().budget(); }

 protected:
  void bring_state_up_to_date() {
    for (const auto& hook : hooks_) hook();
  }

 private:
  friend class BeforeCheckpoint;
  std::vector<std::function<void()>> hooks_;
};

/// While it lives, every checkpoint first calls the hook, which flushes what a stage has buffered into its state.
class BeforeCheckpoint {
 public:
  BeforeCheckpoint(Runtime& runtime, std::function<void()> hook) : runtime_(runtime) {
    runtime.hooks_.push_back(std::move(hook));
  }
  ~BeforeCheckpoint() { runtime_.hooks_.pop_back(); }
  BeforeCheckpoint(const BeforeCheckpoint&) = delete;
  BeforeCheckpoint& operator=(const BeforeCheckpoint&) = delete;

 private:
  Runtime& runtime_;
};

}  // namespace quire
