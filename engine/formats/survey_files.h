// Survey networks that come as one file.
#pragma once

#include <optional>

#include "engine/formats/input.h"

namespace quire {

std::optional<Input> find_survey_file(const std::filesystem::path& file, const ReadOptions& options);
Network read_survey_file(const Input& input, const ReadOptions& options, RecordSink& sink);

/// The result tables that only surveys have, without ".csv".
std::vector<std::string> survey_result_names();

}  // namespace quire
