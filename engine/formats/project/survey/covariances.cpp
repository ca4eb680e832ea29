// Observed coordinates, and covariances between any observations.
#include <fmt/format.h>

#include "engine/formats/project/correlated_control.h"
#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/text/byte_source.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"

namespace quire {

void SurveyReader::read_coordinates(const std::filesystem::path& path) {
  CsvReader table(path, {"point"},
                  with_sigma_columns({"x", "y", "z"}, with_usual_columns({"sigma", "cov_xy", "cov_xz", "cov_yz"})),
                  coordinate_aliases(network_.survey));
  while (table.next()) {
    const std::uint32_t object = point(table, table.column("point"));
    std::array<std::uint32_t, 3> measurements = {kNone, kNone, kNone};
    for (int axis = 0; axis < 3; ++axis) {
      const auto [value, own_sigma] = table.parameter_columns(std::string(1, "xyz"[axis]));
      if (table.empty(value) && (table.empty(own_sigma) || !network_.survey.planned)) continue;
      const CsvColumn column = axis_sigma_column(table, axis);
      const StatedSigma stated = sigma(table, column, "", false);
      if (stated.constant == 0 || stated.ppm + stated.per_root_km > 0)
        table.fail(column, "but must be a length above 0; coordinates are fixed in points.csv");
      measurements[axis] = network_.measurements.size();
      add(table, "coordinate", {object}, {length(table, value, false)}, std::array{stated.constant}).constants = {
          static_cast<double>(axis)};
    }
    if (std::ranges::count(measurements, kNone) == 3) table.fail("the row has no coordinate; give x and y, or z");
    read_point_covariances(table, network_, measurements, correlations_);
  }
  table.report(sink_);
  if (find_table(path.parent_path(), "covariances.csv")) return;
  correlate(network_, correlations_, table.file(), sink_);
}

// A row's label names its only scalar. Of several, one is named as in "b7.x" or "s3.direction".
ScalarIndex SurveyReader::labelled(const CsvReader& table, CsvColumn column) const {
  std::string_view label = table.id(column), part;
  if (const std::size_t dot = label.rfind('.'); !labels_.contains(label) && dot != std::string_view::npos)
    part = label.substr(dot + 1), label = label.substr(0, dot);
  std::vector<ScalarIndex> found;
  const auto [first, end] = labels_.equal_range(label);
  for (auto entry = first; entry != end; ++entry) {
    const Measurement& measurement = network_.measurements[entry->second];
    const MeasurementType& type = measurement_types()[measurement.type];
    for (std::uint32_t row = 0; row < measurement.observed.size(); ++row) {
      if (part.empty() || part == type.name || part == type.component(measurement, static_cast<int>(row)))
        found.push_back({entry->second, row});
    }
  }
  if (found.empty()) table.fail(column, "but no observation has that label; check the column 'label' of its table");
  if (found.size() > 1)
    table.fail(column,
               "which names several observations; make the label unique, or add the part, as in b7.x or s3.direction");
  const Measurement& measurement = network_.measurements[found[0].measurement];
  if (measurement.held || measurement.ppm + measurement.station_centring + measurement.target_centring > 0)
    table.fail(column,
               "but a correlated observation needs its whole sigma, above 0 and without centring errors to be added");
  return found[0];
}

void SurveyReader::read_covariances(const std::filesystem::path& path) {
  CsvReader table(path, {"first", "second"}, {"covariance", "correlation"});
  const CsvColumn covariance = table.column("covariance"), correlation = table.column("correlation");
  const auto sigma_as_stated = [&](ScalarIndex scalar) {
    const Measurement& measurement = network_.measurements[scalar.measurement];
    return sigma_of(measurement, scalar.row) /
           (measurement_types()[measurement.type].angular ? radians_per(network_.angle_unit) : 1);
  };
  std::set<std::pair<ScalarIndex, ScalarIndex>> given;
  for (Correlation& entry : correlations_) given.insert(std::minmax(entry.first, entry.second)), entry.line = 0;
  while (table.next()) {
    Correlation entry{labelled(table, table.column("first")), labelled(table, table.column("second")), 0, table.line()};
    if (entry.first == entry.second)
      table.fail(table.column("second"), "the same as first; a variance is given by the observation's sigma");
    if (table.empty(covariance) == table.empty(correlation)) table.fail("give either a covariance or a correlation");
    const Measurement& own = network_.measurements[entry.first.measurement];
    const bool in_row = entry.first.measurement == entry.second.measurement &&
                        own.covariance[entry.first.row * own.observed.size() + entry.second.row] != 0;
    if (in_row || !given.insert(std::minmax(entry.first, entry.second)).second)
      table.fail("this pair has a covariance already; keep one of the two");
    entry.value = table.empty(covariance)
                      ? table.number(correlation)
                      : table.number(covariance) / (sigma_as_stated(entry.first) * sigma_as_stated(entry.second));
    if (correlations_.size() == correlations_.capacity())
      sink_.make_room(correlations_.size() * (2 * sizeof(Correlation) + 64));
    correlations_.push_back(entry);
  }
  table.report(sink_);
  correlate(network_, correlations_, table.file(), sink_);
}

}  // namespace quire
