#pragma once

#include "storage/memory_budget.h"
#include "storage/units.h"

namespace quire {

/// MemoryBudget::make_room for code that has no budget at hand. The margin takes what is small.
inline void announce_memory(std::size_t bytes, std::string_view purpose) {
  if (MemoryBudget* budget = MemoryBudget::current(); budget != nullptr && bytes > kMiB / 4)
    budget->make_room(bytes, purpose);
}

}  // namespace quire
