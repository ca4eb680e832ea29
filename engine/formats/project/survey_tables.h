// The tables of a project folder that hold observations other than image points; see docs/survey-observations.md.
#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "engine/formats/project/survey_settings.h"
#include "engine/model/records.h"

namespace quire {

/// What the tables assume about the points, which are read later.
struct SurveyNotes {
  std::uint64_t antenna_heights_line = 0;  ///< The first baseline that was reduced along z, or 0.
};

std::vector<std::string_view> survey_table_names();

/// Adds their measurements, and the objects that these tie together. New points have absent values. The network's
/// angle unit and body must be set already. `order` is that of the angles in models.csv.
SurveyNotes read_survey_tables(const std::filesystem::path& folder, RotationOrder order, Network& network,
                               RecordSink& sink, const FieldBookStyle& style = {});

/// The one table that needs no axes, for a model of another format.
void read_distances_table(const std::filesystem::path& file, Network& network, RecordSink& sink);

}  // namespace quire
