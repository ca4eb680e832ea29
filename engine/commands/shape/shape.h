// The shape of a body from its points (Burmeister, Determining Rotational Elements of Planetary Bodies, 5.2.3 and A.4).
#pragma once

#include "engine/job/job.h"

namespace quire {

struct ShapeOptions : RunOptions {
  std::optional<int> degree;  ///< By default the highest, up to 30, with 20 points for each coefficient.
  bool equal_weights = false;
};

/// What `quire shape` does. The same call continues an interrupted one.
Summary fit_shape(const std::filesystem::path& points, const std::filesystem::path& out, const ShapeOptions& options,
                  const TestHooks& hooks = {});

}  // namespace quire
