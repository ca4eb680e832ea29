#pragma once

#include "engine/model/camera_model.h"

namespace quire {

CameraModel brown_camera();
CameraModel brown_forward_camera();
CameraModel bal_camera();
CameraModel focal_plane_camera();

}  // namespace quire
