#include "engine/network/problem.h"

namespace quire {

std::vector<Item> Problem::items_of(std::uint64_t strip) const {
  std::vector<Item> items;
  std::uint64_t nth = strip - track_strips;
  if (nth < listed_strips()) {
    const std::uint64_t first = nth * items_per_strip, end = std::min(first + items_per_strip, listed_items.size());
    items.reserve(end - first);
    for (std::uint64_t i = first; i < end; ++i) items.push_back(item(Tag::of(listed_items[i])));
    return items;
  }
  nth -= listed_strips();
  std::uint32_t index = nth == 0 ? 0 : measurement_ends[nth - 1];
  items.reserve(measurement_ends[nth] - index);
  for (const Measurement& measurement : network.measurements.range(index, measurement_ends[nth]))
    items.push_back({{index++, Tag::measurement}, measurement});
  return items;
}

}  // namespace quire
