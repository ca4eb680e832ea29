#pragma once

#include <filesystem>

#include "engine/formats/adjusted_points.h"
#include "engine/model/network.h"
#include "kernels/workers.h"

namespace quire {

/// Copies the model in `source` to `folder` with the adjusted values. A keypoint whose ray was rejected, or whose point
/// was left out, stays as an unmatched one.
void write_back_colmap(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                       Pager& pager, const Workers& workers, const std::filesystem::path& folder);

}  // namespace quire
