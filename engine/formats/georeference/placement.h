// Brings the known points into one Cartesian frame.
#pragma once

#include "engine/formats/georeference/known_points.h"

namespace quire {

/// Converts both lists to east, north and up at their middle. Results are in the control's system if there is one.
Georeference place_in_frame(KnownPoints& control, KnownPoints& positions, RecordSink& sink);

}  // namespace quire
