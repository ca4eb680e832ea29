#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace quire {

/// A fixed number of threads, the caller among them.
class Workers {
 public:
  explicit Workers(int threads);
  ~Workers();

  int size() const { return size_; }

  /// Calls task(index, worker) for each index below count, starting them in increasing order, so a task may wait for an
  /// earlier one. `worker` is below size() and exclusive while the task runs. The first exception is rethrown.
  /// Called from within a task, it uses that thread alone.
  void run(std::size_t count, const std::function<void(std::size_t, int)>& task) const;

  /// `run`, for code that cannot name this class.
  auto for_each() const { return std::bind_front(&Workers::run, this); }

  /// Pieces of work whose first and last steps must go in order. A piece stays with one thread, and so in its cache.
  struct Stream {
    std::function<bool(int worker)> take;    ///< One at a time. False if there is no further piece.
    std::function<void(int worker)> work;    ///< In parallel; may be empty.
    std::function<void(int worker)> finish;  ///< One at a time, in the order of taking.
  };
  /// The exception of the first piece that fails is rethrown, and no later piece is finished.
  void stream(const Stream& steps) const;

  /// The cores that this process may use.
  static int available();

 private:
  struct Arena;
  int size_;
  std::unique_ptr<Arena> arena_;
};

/// One round of waiting for another thread: at first an instant, and after many a short sleep.
void back_off(int round);

}  // namespace quire
