#include "storage/units.h"

namespace quire {

std::string size_text(std::uint64_t bytes) {
  const auto in = [bytes](std::uint64_t unit) { return std::to_string((bytes + unit - 1) / unit); };
  if (bytes < kMiB) return in(kKiB) + "K";
  return bytes < 10 * kGiB ? in(kMiB) + "M" : in(kGiB) + "G";
}

}  // namespace quire
