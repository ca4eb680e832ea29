// The results that are particular to images with a Flight.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

/// images.csv: the pose at the middle of each image, and its corrections.
void write_flown_images(const std::filesystem::path& folder, const Outcome& outcome, std::span<const double> sd);

/// The adjusted control network and cameras. `assessment` has the points' covariances, unless there are none.
void write_isis_model(Runtime& runtime, const std::filesystem::path& folder, const Outcome& outcome,
                      Assessment& assessment);

}  // namespace quire
