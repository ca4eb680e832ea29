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
  void run(std::size_t count, const std::function<void(std::size_t, int)>& task) const;

  /// The cores that this process may use.
  static int available();

 private:
  struct Arena;
  int size_;
  std::unique_ptr<Arena> arena_;
};

}  // namespace quire
