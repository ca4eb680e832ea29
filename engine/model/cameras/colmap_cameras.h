#pragma once

#include <vector>

#include "engine/model/camera_model.h"

namespace quire {

/// COLMAP's camera models, indexed by its model id. Pixels count from the image's top-left corner, y down.
const std::vector<CameraModel>& colmap_camera_models();

/// Those of OpenSfM that COLMAP lacks, in the same pixels.
std::vector<CameraModel> opensfm_camera_models();

}  // namespace quire
