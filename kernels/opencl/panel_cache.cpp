#include "kernels/opencl/panel_cache.h"

namespace quire::opencl {

std::shared_ptr<const Resident> PanelCache::fetch(const Panel& panel, Queue& queue) {
  const std::lock_guard lock(mutex_);
  if (queue.device().in_place()) return borrow(panel, queue.device());

  std::shared_ptr<const Resident> resident;
  if (const auto found = by_key_.find(panel.key); found != by_key_.end()) {
    recent_.splice(recent_.begin(), recent_, found->second);
    resident = found->second->second;
  } else {
    const View view = panel_view(panel);
    make_room(view.stored_bytes());
    Buffer buffer = queue.device().allocate(view.stored_bytes(), CL_MEM_READ_ONLY);
    Event arrival = queue.prefetch(buffer.get(), panel.values, view.stored_bytes());
    resident = std::make_shared<Resident>(Resident{std::move(buffer), view, std::move(arrival)});
    uploaded_bytes_ += view.stored_bytes();
    insert(panel.key, resident);
  }
  if (resident->arrival) queue.await(resident->arrival.get());
  return resident;
}

// OpenCL does not define what two buffers on the same host memory do, so workers share one.
std::shared_ptr<const Resident> PanelCache::borrow(const Panel& panel, const Device& device) {
  if (auto shared = borrowed_[panel.values].lock()) return shared;
  const View view = panel_view(panel);
  Buffer buffer = device.allocate(view.stored_bytes(), CL_MEM_READ_ONLY | CL_MEM_USE_HOST_PTR, panel.values);
  auto resident = std::make_shared<const Resident>(Resident{std::move(buffer), view});
  std::erase_if(borrowed_, [](const auto& entry) { return entry.second.expired(); });
  borrowed_[panel.values] = resident;
  return resident;
}

void PanelCache::keep(std::uint64_t key, const std::shared_ptr<const Resident>& resident) {
  const std::lock_guard lock(mutex_);
  insert(key, resident);
}

void PanelCache::make_room(std::size_t bytes) {
  while (bytes <= capacity_ && bytes_ + bytes > capacity_) {
    bytes_ -= recent_.back().second->view.stored_bytes();
    by_key_.erase(recent_.back().first);
    recent_.pop_back();
  }
}

void PanelCache::insert(std::uint64_t key, const std::shared_ptr<const Resident>& resident) {
  const std::size_t bytes = resident->view.stored_bytes();
  if (key == 0 || bytes > capacity_ || by_key_.contains(key)) return;
  make_room(bytes);
  recent_.emplace_front(key, resident);
  by_key_[key] = recent_.begin();
  bytes_ += bytes;
}

}  // namespace quire::opencl
