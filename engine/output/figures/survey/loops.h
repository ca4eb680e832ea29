#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

namespace quire {

using PointPairIds = std::array<std::uint32_t, 2>;

/// Visits short, independent routes along the lines, one for each line that the others make redundant. A route ends
/// where it began, or it leads from one known point to another. `known` is by object.
void for_each_loop(std::span<const PointPairIds> lines, const std::vector<bool>& known,
                   const std::function<void(std::span<const std::uint32_t> route)>& visit);

}  // namespace quire
