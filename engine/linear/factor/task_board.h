// Hands out tasks in order. One that meets an unfinished panel is parked, and its thread takes another meanwhile.
#pragma once

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <mutex>
#include <optional>
#include <vector>

namespace quire {

/// A task waits only for panels of earlier tasks. Thread-safe.
class TaskBoard {
 public:
  TaskBoard(std::size_t tasks, std::size_t panels, int threads)
      : tasks_(tasks), most_parked_(4 * threads), finished_(panels) {}

  /// The earliest task that can go on, as soon as there is one. Nothing if none is left, or after `stop`.
  std::optional<std::size_t> take() {
    for (std::unique_lock lock(mutex_); !stopped_; changed_.wait(lock)) {
      const auto ready =
          std::find_if(parked_.begin(), parked_.end(), [&](const Parked& entry) { return finished(entry.panel); });
      if (ready != parked_.end()) {
        const std::size_t task = ready->task;
        parked_.erase(ready);
        return task;
      }
      if (next_ < tasks_ && parked_.size() < most_parked_) return next_++;
      if (next_ == tasks_ && parked_.empty()) break;
    }
    return std::nullopt;
  }

  void park(std::size_t task, std::size_t panel) {
    signal([&] {
      const auto later = [&](const Parked& entry) { return entry.task > task; };
      parked_.insert(std::find_if(parked_.begin(), parked_.end(), later), {task, panel});
    });
  }
  void finish(std::size_t panel) {
    signal([&] { finished_[panel] = true; });
  }
  void stop() {
    signal([&] { stopped_ = true; });
  }
  bool finished(std::size_t panel) const { return finished_[panel]; }

 private:
  struct Parked {
    std::size_t task, panel;
  };

  void signal(const auto& change) {
    const std::lock_guard lock(mutex_);
    change();
    changed_.notify_all();
  }

  std::size_t tasks_;
  std::size_t most_parked_;
  std::size_t next_ = 0;
  bool stopped_ = false;
  std::vector<Parked> parked_;
  std::vector<std::atomic<bool>> finished_;
  std::mutex mutex_;
  std::condition_variable changed_;
};

}  // namespace quire
