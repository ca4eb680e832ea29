// ISIS control networks with CSM cameras; see docs/isis.md.
#pragma once

#include <optional>

#include "engine/formats/input.h"

namespace quire {

/// Also refuses the options of these networks for any other input.
std::optional<Input> find_isis(const std::filesystem::path& path, const ReadOptions& options);
Network read_isis(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);

/// For a fingerprint: the options, and the contents of all the listed cameras.
std::vector<std::pair<std::string, std::string>> isis_settings(const ReadOptions& options);
/// Of the list.
std::size_t count_cameras(const IsisOptions& options);

}  // namespace quire
