// Copy a BAL or Bundler file with the adjusted values. Ids are positions in these formats, so each point that is left
// out lowers the numbers of those after it.
#pragma once

#include <filesystem>

#include "engine/formats/adjusted_points.h"
#include "engine/model/network.h"
#include "kernels/workers.h"

namespace quire {

void write_back_bal(const std::filesystem::path& source, const Network& network, AdjustedPoints& points, Pager& pager,
                    const Workers& workers, const std::filesystem::path& target);

/// Keeps colours, keypoint indices and the cameras that Bundler did not reconstruct.
void write_back_bundler(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                        const Workers& workers, const std::filesystem::path& target);

}  // namespace quire
