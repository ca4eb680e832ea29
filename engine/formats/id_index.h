#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/model/network.h"

namespace quire {

/// Numbers ids in the order of their arrival. It is asked once per image point, so a short id costs one cache line.
class IdIndex {
 public:
  /// The id's number, or kNone.
  std::uint32_t find(std::string_view id) const { return slots_[slot_of(id, key_of(id))].number; }
  /// Starts fetching that line, for a `find` soon after.
  void prefetch(std::string_view id) const;
  /// Gives the id the next number. False if it has one already.
  bool add(std::string_view id);
  std::size_t size() const { return ends_.size() - 1; }

 private:
  struct Slot {
    std::uint64_t key = 0;
    std::uint32_t number = kNone;
  };
  static std::uint64_t key_of(std::string_view id);
  std::size_t home_of(std::uint64_t key) const;
  std::size_t slot_of(std::string_view id, std::uint64_t key) const;
  std::string_view id_of(std::uint32_t number) const;

  std::vector<Slot> slots_ = std::vector<Slot>(16);
  std::string text_;
  std::vector<std::size_t> ends_ = {0};
};

}  // namespace quire
