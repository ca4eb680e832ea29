// The ground control and the GPS positions of an OpenSfM folder.
#pragma once

#include "engine/formats/georeference/known_points.h"
#include "engine/formats/opensfm/block.h"

namespace quire::opensfm {

/// The level of the points in ground_control_points.json.
inline constexpr int kControlLevel = 2;

/// Folder::control in either form, with the marks in the pixels of the camera models.
KnownPoints read_folder_control(const Folder& folder, const Block& block, const ReadOptions& options, RecordSink& sink);

/// One position for each pose that has any. ReadOptions::position_sigma replaces their own accuracies.
KnownPoints gps_positions(const Folder& folder, const Block& block, const ReadOptions& options, RecordSink& sink);

}  // namespace quire::opensfm
