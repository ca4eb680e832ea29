#pragma once

#include <filesystem>

namespace quire {

/// Creates a new, empty folder in `place`, or for work that has no place in the system's.
std::filesystem::path temporary_work_folder(const std::filesystem::path& place = {});

}  // namespace quire
