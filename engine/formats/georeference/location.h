// Finds the known points in the model.
#pragma once

#include "engine/formats/georeference/known_points.h"

namespace quire {

/// Sets KnownPoint::in_model by intersecting the marks, where that is possible.
void locate_in_model(KnownPoint& control, const Network& network, RecordSink& sink);
/// Sets KnownPoint::in_model and ::lever from the image's pose, if it has one.
void locate_in_model(KnownPoint& position, const Network& network, const Vector3& lever_arm);

}  // namespace quire
