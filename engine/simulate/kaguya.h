// An ISIS control network and its ISDs, after the Terrain Camera of Kaguya: a forward and a backward line scanner that
// take strips of images from polar orbits around the Moon.
#pragma once

#include "engine/simulate/simulate.h"

namespace quire::simulation {

inline constexpr std::string_view kKaguya = "kaguya";
/// The priors from which the errors of its cameras are drawn, as options of `quire adjust`.
inline constexpr std::string_view kKaguyaOptions =
    "--camsolve accelerations --camera-angles-sigma 0.01,0.005,0.002 --spsolve positions --spacecraft-position-sigma "
    "50";

/// Throws InputError for sizes that describe no network.
void check_kaguya(const SimulateOptions& options);
Simulation write_kaguya(const SimulateOptions& options, const std::filesystem::path& folder);

}  // namespace quire::simulation
