// Files in an input folder that look like data and that nothing reads.
#pragma once

#include <filesystem>
#include <span>
#include <string_view>

#include "engine/formats/input.h"

namespace quire {

/// `names` are the files that this kind of input reads if they are there, and `advice` says so to the user.
/// Warns `ignored_file` of a slip in such a name, and `unused_table` of any other table of observations or control.
void warn_of_unused_tables(const std::filesystem::path& folder, std::span<const std::string_view> names,
                           std::string_view advice, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
