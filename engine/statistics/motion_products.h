// A tie point's share in solving for the seven columns of an S-transformation, in the terms of elimination.h.
#pragma once

#include "engine/statistics/cofactors.h"

namespace quire {

/// Seven columns of a row-major matrix with a row for each unknown.
struct MotionColumns {
  double* values;
  int stride;
  const Grid& grid;
};

/// rows·squareᵀ
PointMotions times(const PointMotions& rows, const MotionSquare& square);
/// Tᵀ·rows
PointMotions times_transposed_t(const Elimination::Local& local, const PointMotions& rows);

/// right −= Y·tb and k += tbᵀ·tb
void subtract_reduced(const StripWork& work, std::uint32_t group, const PointMotions& tb, const MotionColumns& right,
                      MotionSquare& k);

/// T·(tb − Yᵀ·solution). `responses` receives a·solution for each row of the group.
PointMotions substitute_motions(const StripWork& work, std::uint32_t group, const PointMotions& tb,
                                const MotionColumns& solution, MotionVector* responses);

}  // namespace quire
