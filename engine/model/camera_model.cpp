#include "engine/model/camera_model.h"

#include <algorithm>

#include "engine/model/cameras/colmap_cameras.h"
#include "engine/model/cameras/photogrammetric.h"

namespace quire {

const std::vector<CameraModel>& camera_models() {
  static const std::vector<CameraModel> kModels = [] {
    std::vector<CameraModel> models;
    models.push_back(brown_camera());
    models.push_back(brown_forward_camera());
    models.push_back(bal_camera());
    models.insert(models.end(), colmap_camera_models().begin(), colmap_camera_models().end());
    models.push_back(focal_plane_camera());
    for (CameraModel& model : opensfm_camera_models()) models.push_back(std::move(model));
    return models;
  }();
  return kModels;
}

const CameraModel* find_camera_model(std::string_view name) {
  const auto lower = [](char c) { return c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c; };
  const auto same = [&](char a, char b) { return lower(a) == lower(b); };
  for (const CameraModel& model : camera_models()) {
    if (std::equal(name.begin(), name.end(), model.name.begin(), model.name.end(), same)) return &model;
  }
  return nullptr;
}

}  // namespace quire
