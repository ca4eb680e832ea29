// What a simulation hands to the adjustment in place of the truth: noisy observations, or rough start values.
#pragma once

#include "engine/simulate/scene.h"

namespace quire::simulation {

/// In the frame of the tables, which is the ICRF for an inertial design.
struct Pose {
  Vector3 centre;
  Vector3 angles;  ///< Omega, phi and kappa in radians.
};

Pose true_pose(const Scene& scene, std::uint32_t image);
Pose given_pose(const Scene& scene, std::uint32_t image, Random& random);

/// For self-calibration.
Lens start_lens(const Lens& lens, double start_error, Random& random);

/// Of the estimated rotation coefficients.
std::vector<double> start_coefficients(const Scene& scene);

}  // namespace quire::simulation
