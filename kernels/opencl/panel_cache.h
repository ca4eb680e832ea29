#pragma once

#include <list>
#include <mutex>
#include <unordered_map>

#include "kernels/opencl/queue.h"

namespace quire::opencl {

inline View panel_view(const Panel& panel) { return {Layout::row_major, panel.rows, panel.width}; }

/// A panel on the device.
struct Resident {
  Buffer buffer;
  View view;
  Event arrival;  ///< Set if it came by a prefetch.

  Matrix matrix() const { return {buffer.get(), view}; }
};

/// Finished panels by key, for all workers. The least recently used leave first, but live on while a worker holds them.
/// A device that works in place has nothing to keep, and its workers only share their handles on host memory.
class PanelCache {
 public:
  explicit PanelCache(std::size_t capacity) : capacity_(capacity) {}

  /// The panel, for the commands that the queue gets next.
  std::shared_ptr<const Resident> fetch(const Panel& panel, Queue& queue);
  void keep(std::uint64_t key, const std::shared_ptr<const Resident>& resident);

  std::size_t capacity() const { return capacity_; }
  std::uint64_t uploaded_bytes() const { return uploaded_bytes_; }

 private:
  using Entry = std::pair<std::uint64_t, std::shared_ptr<const Resident>>;

  std::shared_ptr<const Resident> borrow(const Panel& panel, const Device& device);
  void make_room(std::size_t bytes);
  void insert(std::uint64_t key, const std::shared_ptr<const Resident>& resident);

  const std::size_t capacity_;
  std::mutex mutex_;
  std::list<Entry> recent_;  ///< The newest first.
  std::unordered_map<std::uint64_t, std::list<Entry>::iterator> by_key_;
  std::size_t bytes_ = 0;
  std::unordered_map<const double*, std::weak_ptr<const Resident>> borrowed_;
  std::atomic<std::uint64_t> uploaded_bytes_ = 0;
};

}  // namespace quire::opencl
