// What the step `read` sorts by point, and `gather` reads back: one of these structs, then the id, then its RecordKind.
#pragma once

#include "engine/model/records.h"
#include "engine/network/track.h"

namespace quire {

inline constexpr const char* kRecordRuns = "record-runs";

struct Listing {
  std::array<Parameter, 3> position;
  std::uint64_t line;
  PointRole role;
};

enum class RecordKind : std::uint8_t { ray, listing, compass_listing, flown_ray };

struct FlownRay {
  Ray ray;
  Moment moment;
};

static_assert(sizeof(Listing) == 64, "it lies in pages; see storage/layout.h");

}  // namespace quire
