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

}  // namespace

ProcessShare::ProcessShare(std::size_t limit) : limit_(std::clamp<std::size_t>(limit, 1, kLargestLimit)) {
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
  const std::size_t buffers = buffers_of_all;
  const std::size_t common = std::max(resident_bytes(), buffers) - buffers;
  const std::size_t limits = limits_at_work + (at_work_ ? 0 : limit_);
  if (limits == limit_) return common;
  had_company_ = true;
  return static_cast<std::size_t>(static_cast<double>(common) * static_cast<double>(limit_) /
                                  static_cast<double>(limits));
}

std::size_t ProcessShare::resident() { return buffers_ + common_part(); }

void ProcessShare::promise() {
  had_company_ = false;
  promised_ = common_part();
}

std::size_t ProcessShare::growth_in_company() {
  const std::size_t part = common_part();
  return had_company_ ? part - std::min(part, promised_) : 0;
}

}  // namespace quire
