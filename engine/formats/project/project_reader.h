// A folder of CSV tables and an optional project.toml; docs/input.md describes them.
#pragma once

#include <filesystem>
#include <optional>

#include "engine/formats/input.h"

namespace quire {

std::vector<std::string_view> project_file_names();

/// The folder's files that a project would read.
std::vector<std::filesystem::path> project_files(const std::filesystem::path& folder);

/// Nothing if the folder holds none of a project's tables. Throws InputError if it holds only part of a photo block.
std::optional<Input> find_project(const std::filesystem::path& folder);

Network read_project(const std::filesystem::path& folder, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
