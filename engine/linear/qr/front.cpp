#include "engine/linear/qr/front.h"

#include <condition_variable>
#include <cstring>

namespace quire {
namespace {

// Counts the chunks that have passed each band.
class BandRelay {
 public:
  explicit BandRelay(std::size_t bands) : passed_(bands) {}

  /// Returns false if the chunk will never come.
  bool await(std::size_t band, std::uint32_t chunk) {
    std::unique_lock lock(mutex_);
    changed_.wait(lock, [&] { return abandoned_ || band == 0 || passed_[band - 1] > chunk; });
    return !abandoned_;
  }
  void pass(std::size_t band) {
    const std::lock_guard lock(mutex_);
    ++passed_[band];
    changed_.notify_all();
  }
  void abandon() {
    const std::lock_guard lock(mutex_);
    abandoned_ = true;
    changed_.notify_all();
  }

 private:
  std::mutex mutex_;
  std::condition_variable changed_;
  std::vector<std::uint32_t> passed_;
  bool abandoned_ = false;
};

}  // namespace

Front::Front(Runtime& runtime, std::size_t room, QrProgress::Sweep& sweep)
    : runtime_(runtime),
      bands_(runtime.pager().table(kQrBandTable)),
      chunks_(runtime.pager().table(kQrChunkTable)),
      room_(room),
      sweep_(sweep) {}

void Front::set_unknowns(std::uint32_t unknowns) {
  shape_ = {unknowns};
  fits_ = shape_.bytes() <= room_;
  // A triangle in memory needs only enough chunks to keep the threads busy.
  most_chunks_ = std::clamp<std::size_t>(room_ / shape_.chunk_bytes(), 1, fits_ ? 8 * runtime_.workers().size() : 256);
}

Front::Band Front::view(std::uint32_t index, Page page) const {
  const Tiles tiles = shape_.band(index, page.data<double>());
  return {std::move(page), tiles};
}

Front::Band Front::create_band(std::uint32_t index) {
  Page page = bands_.create(index, shape_.band_bytes(index));
  std::memset(page.data(), 0, page.size());
  return view(index, std::move(page));
}

bool Front::add_row(std::span<const std::uint32_t> columns, std::span<const double> values) {
  if (!filling_ || shape_.chunk(filling_.data()).full()) {
    filling_ = {};
    if (sweep_.chunks == most_chunks_) return false;
    if (sweep_.chunks == 0) sweep_.next_band = shape_.bands();
    filling_ = chunks_.create(sweep_.chunks++, shape_.chunk_bytes());
    std::memset(filling_.data(), 0, filling_.size());
  }
  shape_.chunk(filling_.data()).add_row(columns, values);
  sweep_.next_band = std::min(sweep_.next_band, columns.front() / kBandRows);
  return true;
}

void Front::advance() {
  constexpr double kMostFlops = 2e10;
  constexpr double kWorthThreads = 2e7;
  constexpr std::size_t kMostPagedBytes = 256 * kMiB;
  filling_ = {};
  const std::uint32_t first = sweep_.next_band;
  std::uint32_t end = first;
  double flops = 0;
  for (std::size_t bytes = 0; end < shape_.bands() && flops < kMostFlops && bytes < kMostPagedBytes; ++end) {
    if (end > first && bytes > runtime_.tuning().window_bytes) break;
    bytes += shape_.band_bytes(end);
    flops = 4.0 * sweep_.chunks * shape_.chunk_rows() * static_cast<double>(bytes) / sizeof(double);
  }
  sweep_bands(first, end, sweep_.chunks > 1 && flops > kWorthThreads);
  sweep_.next_band = end;
  if (end < shape_.bands()) return;
  while (sweep_.chunks > 0) chunks_.erase(--sweep_.chunks);
}

void Front::sweep_bands(std::uint32_t first, std::uint32_t end, bool parallel) {
  BandRelay relay(end - first);
  const auto take_band = [&](std::size_t task, int /*worker*/) {
    const std::uint32_t index = first + task;
    try {
      Band band{};
      for (std::uint32_t number = 0; number < sweep_.chunks && relay.await(task, number); ++number) {
        const Page page = chunks_.modify(number);
        const Chunk chunk = shape_.chunk(page.data());
        if (chunk.rows_before((index + 1) * kBandRows) > 0) {
          if (!band.page && !fits_ && index + 2 < shape_.bands()) bands_.prefetch(index + 2);
          if (!band.page) band = modify_band(index);
          merge_into_band(band.tiles, chunk);
        }
        relay.pass(task);
      }
      // Sweeps are cyclic, so the band just used is the one needed last.
      if (!fits_) band.page.retire();
    } catch (...) {
      relay.abandon();
      throw;
    }
  };
  if (parallel) return runtime_.workers().run(end - first, take_band);
  for (std::size_t task = 0; task < end - first; ++task) take_band(task, 0);
}

}  // namespace quire
