#pragma once

#include <filesystem>

namespace quire {

/// Creates a new, empty folder for work that has no other place.
std::filesystem::path temporary_work_folder();

}  // namespace quire
