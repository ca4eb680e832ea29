// Which marks of control points are grossly wrong. Marks that agree with each other but not with their point's
// coordinates are right, and the coordinates are to blame.
#pragma once

#include "engine/formats/georeference/known_points.h"
#include "engine/model/motion.h"

namespace quire {

/// In metres, from a known point to where the model has it; horizontal only for a point without a height.
double misfit_at(const KnownPoint& point, const Vector3& in_model, const Similarity& fit);

/// Sets ControlMark::fault, and locates each point from its remaining marks. A right mark passes its known place within
/// `reach` metres, or within five of the place's sigmas. `reach` is infinite if nothing tells how well the control
/// fits.
void find_wrong_marks(KnownPoints& control, const Similarity& fit, double reach);

}  // namespace quire
