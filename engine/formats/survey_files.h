// Survey networks that come as one file.
#pragma once

#include <optional>

#include "engine/formats/input.h"

namespace quire {

/// A workbook or a Gama file, by its first bytes.
std::optional<Input> find_survey_file(const std::filesystem::path& file);

/// The result tables that only surveys have, without ".csv".
std::vector<std::string> survey_result_names();

}  // namespace quire
