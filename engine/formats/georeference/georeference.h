// Ground control and image positions, as a layer around the reader of any format.
#pragma once

#include <functional>

#include "engine/formats/input.h"

namespace quire {

inline bool is_georeferenced(const ReadOptions& options) {
  return !options.control.empty() || !options.positions.empty();
}

inline bool has_position_options(const ReadOptions& options) {
  return options.position_sigma || options.lever_arm != std::array<double, 3>{} || !options.gnss.empty();
}

/// The group of the image points that come from a control file.
inline constexpr std::string_view kMarkGroup = "control_mark";

/// Throws InputError for a value out of range, and for an option that would have no effect. An input that may have
/// control and positions of its own sees to the options for those itself.
void check_georeference_options(const ReadOptions& options, bool has_own_priors);

/// Calls `read` twice: once for the cameras, from which the similarity follows, and once to pass on the moved points.
/// Control points and positions become Measurements, and a check point is a PointRecord with its known coordinates.
Network read_georeferenced(const std::function<Network(RecordSink&)>& read, const ReadOptions& options,
                           RecordSink& sink);

}  // namespace quire
