#pragma once

#include "engine/formats/input.h"

namespace quire {

/// Nothing unless the folder holds a COLMAP model.
std::optional<Input> find_colmap(const std::filesystem::path& folder);

/// Network::images keeps the order of the images file. Cameras that no image uses are left out.
Network read_colmap(const Input& input, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
