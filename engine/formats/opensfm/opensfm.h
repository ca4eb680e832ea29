// An OpenSfM folder, or the OpenDroneMap project around it; docs/opendronemap.md has the conventions.
#pragma once

#include "engine/formats/input.h"

namespace quire {

std::optional<Input> find_opensfm(const std::filesystem::path& folder, const ReadOptions& options);

/// With its control and GPS positions. The sink must have a pager.
Network read_opensfm(const Input& input, const ReadOptions& options, RecordSink& sink);

/// At least so many, without parsing.
std::size_t count_opensfm_shots(const Input& input);

}  // namespace quire
