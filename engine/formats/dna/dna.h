// The station and measurement files of DynAdjust, as DNA text or as DynaML; see docs/geodetic.md.
#pragma once

#include <optional>

#include "engine/formats/input.h"

namespace quire {

bool is_dna(const std::filesystem::path& file);
/// Also refuses --stations for any other input.
std::optional<Input> find_dna(const std::filesystem::path& file, const ReadOptions& options);
Network read_dna(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
