#pragma once

#include <filesystem>
#include <span>
#include <string>

#include "engine/model/network.h"

namespace quire {

/// Gives each parameter p a column prefix + p.
struct ColumnFamily {
  std::string prefix;
  /// One for each of Network::parameters, in its unit: radians of omega, phi and kappa. Absent ones are empty cells.
  std::span<const double> values;
};

/// Writes orientations.csv, models.csv and shapes.csv from Network::parameters, each if there is such an object.
/// All three are valid input tables. Shapes are fitted anew from their points in every run.
void write_survey_results(const std::filesystem::path& folder, const Network& network, std::span<const ColumnFamily> families);

}  // namespace quire
