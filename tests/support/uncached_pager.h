#pragma once

#include "storage/pager.h"
#include "storage/units.h"
#include "tests/support/files.h"

namespace quire::test {

/// Sends every page through the store.
struct UncachedPager {
  explicit UncachedPager(Scratch::Place place = Scratch::Place::disk) : folder(place) { pager.limit_cache(0); }

  Scratch folder;
  BlockStore store{folder.path()};
  MemoryBudget budget{64 * kGiB};
  Pager pager{store, budget};
};

}  // namespace quire::test
