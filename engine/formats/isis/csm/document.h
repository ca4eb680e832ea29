#pragma once

#include <nlohmann/json.hpp>

#include "engine/formats/isis/csm/camera.h"

namespace quire::csm {

/// The file as it was parsed, for the keys that a written state copies.
struct Camera::Document {
  nlohmann::json json;
  std::string stem;
};

}  // namespace quire::csm
