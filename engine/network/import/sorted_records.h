// The records of the two external sorts.
#pragma once

#include "engine/model/records.h"
#include "engine/network/track.h"

namespace quire {

/// From `read` to `gather`: a Ray or one of the structs below, then the point's id, then its RecordKind.
inline constexpr const char* kRecordRuns = "record-runs";
/// From `sort` to `pack`: a PointValue, then its Track.
inline constexpr const char* kTrackRuns = "track-runs";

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
