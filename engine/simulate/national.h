// A geodetic network as DNA files: traverses along the parallels, tied together by GNSS sessions and lines of levels.
#pragma once

#include "engine/simulate/simulate.h"

namespace quire::simulation {

inline constexpr std::string_view kNational = "national";

/// Throws InputError for sizes that describe no network.
void check_national(const SimulateOptions& options);
Simulation write_national(const SimulateOptions& options, const std::filesystem::path& folder);

}  // namespace quire::simulation
