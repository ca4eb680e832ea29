#include "storage/pager.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "storage/error.h"
#include "storage/invariant.h"
#include "storage/locking.h"

namespace quire {

using detail::Frame;

void Page::unpin(bool retired) {
  if (frame_ == nullptr) return;
  Frame& frame = *std::exchange(frame_, nullptr);
  Pager& pager = frame.table->pager_;
  const auto lock = lock_eagerly(pager.mutex_);
  if (--frame.pins > 0) return;
  // A retired page goes behind a few others, since a pass often takes a second look at what it has just let go.
  constexpr std::size_t kGrace = 8;
  const bool early = retired && pager.unpinned_.size() > kGrace;
  frame.place =
      pager.unpinned_.insert(early ? std::next(pager.unpinned_.begin(), kGrace) : pager.unpinned_.end(), &frame);
  pager.unpinned_bytes_ += frame.buffer.size();
}

Frame* Table::settled(std::uint64_t index, std::unique_lock<std::mutex>& lock) {
  for (;; pager_.settled_.wait(lock)) {
    const auto entry = frames_.find(index);
    if (entry == frames_.end()) return nullptr;
    if (!entry->second.busy) return &entry->second;
  }
}

Page Table::hold(Frame& frame, bool dirty) {
  if (frame.pins++ == 0) {
    pager_.unpinned_.erase(frame.place);
    pager_.unpinned_bytes_ -= frame.buffer.size();
  }
  frame.dirty |= dirty;
  return Page(&frame);
}

void Table::discard(Frame& frame) {
  if (frame.pins > 0) throw BrokenInvariant("a page of " + name_ + " was removed while in use");
  pager_.unpinned_.erase(frame.place);
  pager_.unpinned_bytes_ -= frame.buffer.size();
  frames_.erase(frame.index);
}

// The frame is pinned. It is busy while the lock is released for the write.
void Table::write(Frame& frame, std::unique_lock<std::mutex>& lock) {
  if (!frame.dirty) return;
  frame.busy = true;
  lock.unlock();
  std::exception_ptr failure;
  try {
    pager_.store_.write(name_, frame.index, {frame.buffer.data(), frame.buffer.size()}, packing_);
  } catch (...) {
    failure = std::current_exception();
  }
  lock.lock();
  frame.busy = false;
  frame.dirty = failure != nullptr;
  pager_.settled_.notify_all();
  if (!failure) return;
  lock.unlock();
  std::rethrow_exception(failure);
}

Page Table::create(std::uint64_t index, std::size_t bytes) {
  erase(index);
  pager_.trim();
  Buffer buffer = pager_.budget_.allocate(bytes);
  const auto lock = lock_eagerly(pager_.mutex_);
  return Page(&(frames_[index] = Frame{this, index, std::move(buffer), 1, true}));
}

Page Table::find(std::uint64_t index) {
  pager_.trim();
  auto lock = lock_eagerly(pager_.mutex_);
  Frame* frame = settled(index, lock);
  return frame != nullptr ? hold(*frame, false) : Page();
}

Buffer Table::read_tail(std::uint64_t index, std::size_t from) {
  const auto size = pager_.store_.size(name_, index);
  if (!size) throw DamagedStore(name_, fmt::format("page {} of {} is missing", index, name_));
  Buffer buffer = pager_.budget_.allocate(*size);
  pager_.store_.read(name_, index, {buffer.data(), *size}, from);
  return buffer;
}

Page Table::pin(std::uint64_t index, bool dirty) {
  pager_.trim();
  auto lock = lock_eagerly(pager_.mutex_);
  if (Frame* frame = settled(index, lock)) return hold(*frame, dirty);
  Frame& frame = frames_[index] = Frame{this, index, {}, 1, dirty, true};
  lock.unlock();
  try {
    frame.buffer = read_tail(index, 0);
  } catch (...) {
    lock.lock();
    frames_.erase(index);
    pager_.settled_.notify_all();
    throw;
  }
  lock.lock();
  frame.busy = false;
  pager_.settled_.notify_all();
  return Page(&frame);
}

bool Table::contains(std::uint64_t index) const {
  {
    const auto lock = lock_eagerly(pager_.mutex_);
    if (frames_.contains(index)) return true;
  }
  return pager_.store_.size(name_, index).has_value();
}

void Table::prefetch(std::uint64_t index, std::size_t from) {
  {
    const auto lock = lock_eagerly(pager_.mutex_);
    if (frames_.contains(index)) return;
  }
  pager_.store_.prefetch(name_, index, from);
}

std::uint64_t Table::disk_order(std::uint64_t index) const { return pager_.store_.disk_order(name_, index); }

void Table::save(const Page& page) {
  auto lock = lock_eagerly(pager_.mutex_);
  write(*settled(page.frame_->index, lock), lock);
}

void Table::erase(std::uint64_t index, Space space) {
  {
    auto lock = lock_eagerly(pager_.mutex_);
    if (Frame* frame = settled(index, lock)) discard(*frame);
  }
  pager_.store_.erase(name_, index, space);
}

void Table::clear() {
  {
    auto lock = lock_eagerly(pager_.mutex_);
    while (!frames_.empty()) {
      if (Frame* frame = settled(frames_.begin()->first, lock)) discard(*frame);
    }
  }
  pager_.store_.drop(name_);
}

Pager::Pager(BlockStore& store, MemoryBudget& budget) : store_(store), budget_(budget) { budget.set_cache(this); }

Pager::~Pager() { budget_.set_cache(nullptr); }

Table& Pager::table(const std::string& name, Packing packing) {
  const auto lock = lock_eagerly(mutex_);
  return tables_.try_emplace(name, *this, name, packing).first->second;
}

bool Pager::evict_one() {
  Page page;  // Outlives the lock, which its destructor takes if the write fails.
  auto lock = lock_eagerly(mutex_);
  if (unpinned_.empty()) {
    // Memory may yet come from a page that another thread is writing out.
    if (evicting_ == 0) return false;
    settled_.wait(lock);
    return true;
  }
  Frame& frame = *unpinned_.front();
  Table& table = *frame.table;
  page = table.hold(frame, false);
  ++evicting_;
  try {
    table.write(frame, lock);
  } catch (...) {
    const auto relock = lock_eagerly(mutex_);
    --evicting_;
    settled_.notify_all();
    throw;
  }
  --evicting_;
  page.frame_ = nullptr;
  table.frames_.erase(frame.index);
  return true;
}

std::size_t Pager::evictable_bytes() const {
  const auto lock = lock_eagerly(mutex_);
  return unpinned_bytes_;
}

void Pager::trim() {
  if (cache_limit_ == SIZE_MAX) return;
  while (evictable_bytes() > cache_limit_ && evict_one()) {
  }
}

void Pager::evict_all() {
  while (evict_one()) {
  }
}

void Pager::flush() {
  for (auto& [name, table] : tables_) {
    std::vector<std::uint64_t> changed;
    for (const auto& [index, frame] : table.frames_) {
      if (frame.dirty) changed.push_back(index);
    }
    std::sort(changed.begin(), changed.end());  // So that a later scan reads the disk in order.
    for (const std::uint64_t index : changed) {
      Frame& frame = table.frames_.at(index);
      store_.write(name, index, {frame.buffer.data(), frame.buffer.size()}, table.packing_);
      frame.dirty = frame.pins > 0;  // Its holder may change it again.
    }
  }
}

std::size_t Pager::unsaved_bytes() const {
  std::size_t bytes = 0;
  for (const auto& [name, table] : tables_) {
    for (const auto& [index, frame] : table.frames_) bytes += frame.dirty ? frame.buffer.size() : 0;
  }
  return bytes;
}

void Pager::reset() {
  for (auto& [name, table] : tables_) {
    while (!table.frames_.empty()) table.discard(table.frames_.begin()->second);
  }
}

}  // namespace quire
