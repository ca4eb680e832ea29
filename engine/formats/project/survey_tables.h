// The tables of a project folder that hold observations other than image points; see docs/survey-observations.md.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "engine/model/records.h"

namespace quire {

std::vector<std::string_view> survey_table_names();

/// Adds their measurements, and the objects that these tie together. New points have absent values. The network's
/// angle unit and body must be set already. `order` is that of the angles in models.csv.
void read_survey_tables(const std::filesystem::path& folder, RotationOrder order, Network& network, RecordSink& sink);

}  // namespace quire
