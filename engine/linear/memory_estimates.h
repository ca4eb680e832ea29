// What the structures outside the budget's buffers take, in bytes. A stage announces its part with make_room, and
// `plan` and the refusals add the parts up. Each is an upper estimate, with the heap's own overhead.
#pragma once

#include <algorithm>
#include <cstdint>

#include "storage/units.h"

namespace quire::estimate {

// The analysis, for each node of the graph or each entry of its lists of neighbours.
inline constexpr std::size_t kOrderListsPerNode = 32;
inline constexpr std::size_t kDissectionPerNode = 110;
inline constexpr std::size_t kDissectionPerNeighbour = 14;
inline constexpr std::size_t kDissectionPerNeighbourAndHalving = 4;  ///< For each level that does not shrink the edges.
inline constexpr std::size_t kAnalysisPerNeighbour = 32;             ///< All of it, for a graph that cannot be cut.
inline constexpr std::size_t kTreePerNode = 32;
inline constexpr std::size_t kPatternPerNeighbour = 2;
inline constexpr std::size_t kComponentsPerNode = 16;

// The factorisation.
inline constexpr std::size_t kRowIndexPerBlock = 4;  ///< Each thread has one.
inline constexpr std::size_t kSweepPerPanel = 64;
inline constexpr std::size_t kSchedulePerPanel = 32;
inline constexpr std::size_t kSweepPages = 4;  ///< Of the largest size, and one more for each thread.

// The network as it was read, without the text of long ids.
inline constexpr std::size_t kNetworkPerObject = 80;
inline constexpr std::size_t kNetworkPerImage = 240;
inline constexpr std::size_t kNetworkPerParameter = 20;

inline constexpr std::size_t kNetworkCopiesForResults = 2;  ///< If it has images.
inline constexpr std::size_t kResultsPerParameter = 24;

/// The loops of a larger survey are sought region by region, and one that leads through two regions is not found.
inline constexpr std::uint32_t kMeasurementsPerRegion = 30000;
constexpr std::size_t region_bytes(std::size_t measurements) {
  return 400 * std::min<std::size_t>(measurements, kMeasurementsPerRegion);
}

// Its import.
inline constexpr std::size_t kIndexPerTiedPoint = 96;
inline constexpr std::size_t kGrowthPerObject = 160;  ///< While the lists of objects and parameters are copied.
inline constexpr std::size_t kPlacesPerObject = 64;
inline constexpr std::size_t kItemsPerObservation = 24;
inline constexpr std::size_t kSortingPerImage = 16;  ///< Beside its View.

// A strip's equations.
inline constexpr std::size_t kStripPerPoint = 160;
inline constexpr std::size_t kStripPerRay = 130;
inline constexpr std::size_t kStripPerItem = 300;
inline constexpr std::size_t kStripPerLinearRow = 48;
/// The rows of the results repeat the ids. A strip's estimate has room for this much of them, and grows by the rest.
inline constexpr std::size_t kUsualIdsPerRow = 64;
constexpr std::size_t long_id_bytes(std::size_t ids) { return ids > kUsualIdsPerRow ? ids - kUsualIdsPerRow : 0; }

// The iteration.
inline constexpr std::size_t kValueCopies = 3;
inline constexpr std::size_t kLinearisers = 2;
inline constexpr std::size_t kMotionsPerParameter = 16;  ///< While a datum is examined.
inline constexpr std::size_t kDatumPerUnknown = 160;     ///< If it turns out to be open or weak.
/// A large survey is taken to be held by its control, as nearly all are. A free one asks for the rest when it is found
/// so.
constexpr std::size_t datum_bytes(std::size_t unknowns, std::size_t images) {
  constexpr std::size_t kHeldPerUnknown = 24;
  return std::min(kDatumPerUnknown * unknowns, images > 0 ? SIZE_MAX : kHeldPerUnknown * unknowns + 8 * kMiB);
}
inline constexpr std::size_t kDatumPerComponent = 2000;
inline constexpr std::size_t kStripsInFlight = 12;
inline constexpr std::size_t kStripsInFlightPerThread = 6;
inline constexpr std::size_t kPagesBesideStrips = 4 * kMiB;
inline constexpr std::size_t kStripsWhenResident = 100;

// A linear problem, for each column of A.
inline constexpr std::size_t kBlockSearchPerColumn = 16;
inline constexpr std::size_t kBlockListsPerColumn = 16;

// What is taken for the unknown, when a refusal must name a ceiling before the input has been analysed.
inline constexpr std::size_t kForeseenGridPerObject = 350;
inline constexpr std::size_t kForeseenPerImage = 2000;  ///< Its neighbours in the grid, and its views.
inline constexpr std::size_t kForeseenPerUnknown = 80;
inline constexpr std::size_t kForeseenPerLinearColumn = 330;
inline constexpr std::size_t kForeseenStrip = 512 * kKiB;
inline constexpr std::size_t kForeseenProj = 48 * kMiB;

}  // namespace quire::estimate
