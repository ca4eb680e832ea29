// Walks over the observations, for checks that need no equations or only a few points. They offer no commit point,
// so a caller's state may be half changed meanwhile: a stop request throws Cancelled and saves nothing.
#pragma once

#include "engine/linear/normal/strip_work.h"
#include "engine/network/lineariser.h"

namespace quire {

/// A track within its strip.
struct TrackPlace {
  const Track& track;
  Vector3 point;
  std::uint64_t strip;
  std::uint32_t index;              ///< Among the strip's tracks.
  std::uint32_t first_observation;  ///< Among the strip's observations.
  const Verdict* verdicts;          ///< From its first observation on; null if all are in use.

  bool uses(std::uint32_t observation) const { return verdicts == nullptr || !verdicts[observation].out(); }
  bool invented = false;  ///< See PointValue.
};

/// An item within its strip.
struct ItemPlace : Item {
  std::uint64_t strip;
  std::uint32_t observation;
  Verdict verdict;
};

using StripFilter = std::function<bool(std::uint64_t strip)>;
inline bool every_strip(std::uint64_t /*strip*/) { return true; }
/// The strips with control, or with rays of images that are fixed in part.
inline StripFilter anchored_strips(const Problem& problem) {
  return [&problem](std::uint64_t strip) { return problem.anchored[strip] != 0; };
}

void for_each_track(Runtime& runtime, const Lineariser& lineariser, const StripFilter& wanted,
                    const std::function<void(const TrackPlace&)>& visit);
void for_each_item(Runtime& runtime, const Lineariser& lineariser, const std::function<void(const ItemPlace&)>& visit);

struct TrackSteps {
  std::function<void(const TrackPlace&, const Pair* residuals_of_rays, int worker)> each;
  std::function<void(std::uint64_t strip, int worker)> in_order;  ///< After a worker's strip; one at a time.
};
/// On all threads, where the others use only the caller's.
void for_each_track_together(Runtime& runtime, const Lineariser& lineariser, const TrackSteps& steps);

/// Calls use(object) for each resident object that an item observes.
void for_each_object_of(const Network& network, const Item& item, const std::function<void(std::uint32_t)>& use);

/// Some of a network's observations: all items, and the tracks that both tests accept.
struct ObservationChoice {
  StripFilter strips;
  std::function<bool(const Track&)> tracks;
};

/// Their equations, with Elimination::orthogonalise done: one track, or with a null `place` a strip of items.
void for_each_equations(Runtime& runtime, const Lineariser& lineariser, const ObservationChoice& choice,
                        const std::function<void(StripWork& work, const TrackPlace* place)>& visit);

}  // namespace quire
