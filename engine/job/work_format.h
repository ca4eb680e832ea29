// The stamp of a work folder. It keeps an older quire from reading what it would misread; the records themselves say
// which format they have (storage/archive.h).
#pragma once

#include <filesystem>

namespace quire {

/// Throws InputError if a newer quire has worked here.
void require_readable_format(const std::filesystem::path& work_folder);
/// Just before this quire's first commit, and no earlier: until then the folder still belongs to the one that wrote it.
void stamp_format(const std::filesystem::path& work_folder);
void remove_format_stamp(const std::filesystem::path& work_folder);

}  // namespace quire
