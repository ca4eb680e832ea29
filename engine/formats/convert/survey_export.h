#pragma once

#include <filesystem>

#include "engine/model/network.h"

namespace quire {

/// Writes a survey's measurements as tables, one to a row and with every sigma spelt out. Returns what project.toml
/// needs for them. Throws InputError, before it writes, for models and shapes.
std::string write_survey_tables(const std::filesystem::path& folder, const Network& network);

}  // namespace quire
