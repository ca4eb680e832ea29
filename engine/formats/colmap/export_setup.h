// The resident part of a network in COLMAP's terms. Both functions throw InputError for what COLMAP cannot express.
#pragma once

#include "engine/formats/colmap/entries.h"

namespace quire::colmap {

struct ExportedCamera {
  CameraEntry entry;
  /// For a camera that measures from the image centre with y up: the centre in COLMAP's pixels.
  std::optional<std::array<double, 2>> centre;

  std::array<double, 2> pixel(const std::array<double, 2>& measured) const {
    return centre ? std::array{(*centre)[0] + measured[0], (*centre)[1] - measured[1]} : measured;
  }
};

/// A camera that projects exactly alike. Where the image size is unknown, it is made to hold `reach`, the largest
/// absolute x and y measured.
ExportedCamera export_camera(const Network& network, const Camera& camera, const std::array<double, 2>& reach);

/// Adds rigs and frames if any image has a mount. Camera and image ids are their indices plus one.
void export_rigs(const Network& network, Setup& setup);

}  // namespace quire::colmap
