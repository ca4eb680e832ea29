#include "engine/formats/id_index.h"

#include <bit>

#include "storage/announce.h"

namespace quire {

// An id of up to seven bytes is its own key. A longer one gets a hash with the top bit set.
std::uint64_t IdIndex::key_of(std::string_view id) {
  if (id.size() > 7) return std::hash<std::string_view>()(id) | std::uint64_t{1} << 63;
  std::uint64_t key = 1;
  for (const char c : id) key = key << 8 | (c & 0xff);
  return key;
}

std::size_t IdIndex::home_of(std::uint64_t key) const {
  return (key ^ key >> 29) * 0x9e3779b97f4a7c15 >> std::countl_zero(slots_.size() - 1);
}

void IdIndex::prefetch(std::string_view id) const { __builtin_prefetch(&slots_[home_of(key_of(id))]); }

std::size_t IdIndex::slot_of(std::string_view id, std::uint64_t key) const {
  const std::size_t mask = slots_.size() - 1;
  for (std::size_t i = home_of(key);; i = (i + 1) & mask) {
    const Slot& slot = slots_[i];
    if (slot.number == kNone || (slot.key == key && (id.size() <= 7 || id_of(slot.number) == id))) return i;
  }
}

std::string_view IdIndex::id_of(std::uint32_t number) const {
  return std::string_view(text_).substr(ends_[number], ends_[number + 1] - ends_[number]);
}

bool IdIndex::add(std::string_view id) {
  if (find(id) != kNone) return false;
  if (text_.size() + id.size() > text_.capacity() && text_.size() > (256 << 10)) {
    announce_memory(text_.size(), "for the ids");
  }
  text_ += id;
  ends_.push_back(text_.size());
  auto number = static_cast<std::uint32_t>(size() - 1);
  if (3 * size() > 2 * slots_.size()) {
    slots_.assign(2 * slots_.size(), {});
    number = 0;
  }
  for (; number < size(); ++number) {
    const std::uint64_t key = key_of(id_of(number));
    slots_[slot_of(id_of(number), key)] = {key, number};
  }
  return true;
}

}  // namespace quire
