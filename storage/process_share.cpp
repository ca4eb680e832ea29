#include "storage/process_share.h"

#include <algorithm>
#include <atomic>
#include <utility>

#include "storage/machine.h"

namespace quire {
namespace {

std::atomic<std::size_t> buffers_of_all = 0;
std::atomic<std::size_t> limits_at_work = 0;

// Leaves room to add up many.
constexpr std::size_t kLargestLimit = std::size_t{1} << 50;

// A guest has cost its host something before its run begins: code, a stack, and the pieces of its input.
constexpr std::size_t kGuestArrivalBytes = std::size_t{4} << 20;

std::size_t resident_beside(std::size_t bytes) { return std::max(resident_bytes(), bytes) - bytes; }

}  // namespace

ProcessShare::ProcessShare(std::size_t limit, bool guest) : limit_(std::clamp<std::size_t>(limit, 1, kLargestLimit)) {
  if (guest) host_ = resident_beside(buffers_of_all + kGuestArrivalBytes), host_peak_ = peak_resident_bytes();
  limits_at_work += limit_;
  promise();
}

ProcessShare::~ProcessShare() {
  retire();
  remove(buffers_);
}

void ProcessShare::add(std::size_t bytes) {
  buffers_ += bytes;
  buffers_of_all += bytes;
}

void ProcessShare::remove(std::size_t bytes) {
  buffers_ -= bytes;
  buffers_of_all -= bytes;
}

void ProcessShare::retire() {
  if (std::exchange(at_work_, false)) limits_at_work -= limit_;
}

std::size_t ProcessShare::common_part() {
  const std::size_t common = resident_beside(buffers_of_all + host_);
  const std::size_t limits = limits_at_work + (at_work_ ? 0 : limit_);
  if (limits == limit_) return common;
  had_company_ = true;
  return static_cast<std::size_t>(static_cast<double>(common) * static_cast<double>(limit_) /
                                  static_cast<double>(limits));
}

std::size_t ProcessShare::resident() {
  const std::size_t bytes = buffers_ + common_part();
  most_seen_ = std::max(most_seen_, bytes);
  return bytes;
}

// The kernel's figure is exact, but says nothing of a guest that stayed below an earlier peak of its host.
std::size_t ProcessShare::peak() {
  const std::size_t of_process = peak_resident_bytes();
  return of_process > std::max(host_peak_, host_) ? of_process - host_ : most_seen_;
}

void ProcessShare::promise() {
  had_company_ = false;
  promised_ = common_part();
}

std::size_t ProcessShare::growth_in_company() {
  const std::size_t part = common_part();
  return had_company_ ? part - std::min(part, promised_) : 0;
}

}  // namespace quire
