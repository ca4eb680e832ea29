#pragma once

#include "engine/model/rotation.h"

namespace quire {

/// A pose or a mount as Network::parameters has it.
struct StatedPose {
  StatedPose(const Network& network, std::uint32_t object) {
    const std::span<const Parameter> p = network.parameters_of(object);
    centre = {p[0].value, p[1].value, p[2].value};
    rotation = rotation_from_angles({p[3].value, p[4].value, p[5].value}, network.objects[object].order);
  }

  Vector3 centre;
  Matrix3 rotation;
};

}  // namespace quire
