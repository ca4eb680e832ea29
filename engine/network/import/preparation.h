// From a stream of points and rays to strips on a grid. Each step can be interrupted and continued, but the first.
//
//   read    sort the records by point id, externally
//   gather  make them into tracks, and check them
//   start   resect images and start the other objects
//   link    find the graph of the reduced system, order it, and cut the grid
//   sort    intersect points without values, and sort the tracks by their first image in that order
//   pack    cut them into strips
#pragma once

#include <functional>

#include "engine/model/object_sets.h"
#include "engine/network/problem.h"
#include "engine/network/start/ground.h"

namespace quire {

/// So small a reduced system gains nothing from the order of its strips, and the results keep the order of the ids.
inline constexpr std::uint32_t kFewBlocks = 128;

struct Preparation {
  enum class Step : std::uint8_t { read, gather, start, link, sort, pack, done };

  Step step = Step::read;
  SortedRuns runs;
  std::uint64_t records = 0;
  std::uint64_t track_pages = 0;
  std::uint64_t next_page = 0;
  std::vector<std::uint32_t> rays_on_points;  ///< By object.
  std::vector<std::uint8_t> has_track;        ///< By object.

  void fields(auto& visit) {
    visit(step, runs, records, track_pages, next_page, rays_on_points, has_track);
    if (ObjectSets joined(0); visit.format() < 3) visit(joined);  // The graph says the same.
  }
};

struct PreparationContext {
  Runtime& runtime;
  Problem& problem;
  Preparation& state;
  Remarks& remarks;
  bool holds_radii = false;  ///< Ground::radius_sigma will be given.
  /// Fills Network::geoid, once the stations have start values. It may be empty.
  std::function<void(Network&)> set_geoid;
};

/// A stop request throws Cancelled and saves nothing.
void read_records(const PreparationContext& context, const RecordSource& source);
/// Errors about a PointRecord name `points_file`, and those about a measurement name a file in `folder`.
void gather_tracks(const PreparationContext& context, const std::string& points_file);
void start_objects(const PreparationContext& context, const std::filesystem::path& folder);
/// The last part of start_objects.
void start_survey(const PreparationContext& context, const std::filesystem::path& folder);
void link_unknowns(const PreparationContext& context);
void sort_tracks(const PreparationContext& context, const Ground& ground);
void pack_strips(const PreparationContext& context);

struct TrackPageSteps {
  std::function<void(const Page& page, int worker)> each;        ///< In parallel.
  std::function<void(std::uint64_t page, int worker)> in_order;  ///< This and the next may be empty.
  std::function<void()> after_batch;
};
/// Visits the tracks from state.next_page on.
void for_each_track_page(const PreparationContext& context, std::string_view task, const TrackPageSteps& steps);

}  // namespace quire
