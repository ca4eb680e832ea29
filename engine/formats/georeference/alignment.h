// The similarity that brings a model onto its control. It only provides start values, so it is unweighted, and it takes
// for an outlier only what is too far off to be the model's own deformation.
#pragma once

#include "engine/formats/georeference/known_points.h"
#include "engine/model/motion.h"

namespace quire {

/// Uses the control if that suffices, and else the positions too. Sets KnownPoint::outlier and warns of each.
/// Throws InputError if there is too little of either, or if no similarity fits.
Similarity align_model(KnownPoints& control, KnownPoints& positions, RecordSink& sink);

}  // namespace quire
