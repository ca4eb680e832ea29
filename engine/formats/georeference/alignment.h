// The similarity that brings a model onto its control, where the good majority puts it. It only provides start values,
// and takes for an outlier only what is too far off to be the model's own deformation.
#pragma once

#include "engine/formats/georeference/known_points.h"
#include "engine/model/motion.h"

namespace quire {

/// Uses the control if that suffices, and else the positions too. Warns of outliers, and sets ControlMark::fault.
/// `views` are the cameras' viewing directions in the model.
/// A model that claims to be `in_place` stays there if it fits, or if it is near and the places are too few to tell.
/// Throws InputError if there are too few known places, if they are mirrored, or if no majority of them agrees.
Similarity align_model(KnownPoints& control, const KnownPoints& positions, std::span<const Vector3> views,
                       bool in_place, RecordSink& sink);

}  // namespace quire
