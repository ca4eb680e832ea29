// Brings the known points into one Cartesian frame.
#pragma once

#include "engine/formats/georeference/known_points.h"
#include "engine/model/ellipsoid.h"

namespace quire {

struct Placement {
  Georeference georeference;
  bool at_model_origin = false;
};

/// Converts both lists to east, north and up at their middle, or at the model's own origin if that is near. Results are
/// in the control's system if there is one.
Placement place_in_frame(KnownPoints& control, KnownPoints& positions, const std::optional<Geodetic>& model_origin,
                         const std::filesystem::path& geoid_file, RecordSink& sink);

}  // namespace quire
