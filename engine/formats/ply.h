// A binary PLY point cloud with precision as scalar fields, which CloudCompare loads by their "scalar_" prefix.
// The file is the header and then each point's bytes, so batches of points can be formatted in parallel.
#pragma once

#include <array>
#include <cstdint>
#include <string>

namespace quire {

/// Its length does not depend on `points`, so OutputFile::overwrite can put the count in at the end.
std::string ply_header(std::uint64_t points);

/// An absent sd stays NaN, which CloudCompare shows as having no value. The field sd_3d is the length of `sd`.
void append_ply_point(std::string& out, const std::array<double, 3>& position, const std::array<double, 3>& sd,
                      std::uint32_t rays);

}  // namespace quire
