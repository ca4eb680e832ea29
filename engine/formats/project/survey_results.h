#pragma once

#include <filesystem>
#include <span>

#include "engine/formats/project/resident_writer.h"

namespace quire {

/// Writes orientations.csv, models.csv and shapes.csv with these `values` of Network::parameters, and removes those
/// that would be empty. All three are valid input tables. Shapes are fitted anew from their points in every run.
void write_survey_results(const std::filesystem::path& folder, const Network& network, std::span<const double> values,
                          std::span<const ColumnFamily> families);

}  // namespace quire
