#include "engine/formats/project/correlated_control.h"

#include <fmt/format.h>

#include "engine/formats/project/vocabulary.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<std::string_view, 3> kCovarianceColumns = {"cov_xy", "cov_xz", "cov_yz"};

}  // namespace

ColumnAliases coordinate_aliases(const SurveySetup& setup) {
  ColumnAliases aliases = {{"elevation", "z"}, {"sigma_elevation", "sigma_z"}};
  for (int axis = 0; axis < 2; ++axis) {
    if (setup.axes[axis] != 'e' && setup.axes[axis] != 'n') continue;
    const std::string name = setup.axes[axis] == 'e' ? "easting" : "northing", column(1, "xy"[axis]);
    aliases.insert({{name, column}, {"sigma_" + name, "sigma_" + column}});
  }
  return aliases;
}

void read_point_covariances(CsvReader& table, const Network& network, const std::array<std::uint32_t, 3>& measurements,
                            std::vector<Correlation>& correlations) {
  for (const std::string_view name : kCovarianceColumns) {
    const double covariance = table.number_or(table.column(name), 0);
    if (covariance == 0) continue;
    const std::uint32_t a = measurements[name[4] - 'x'], b = measurements[name[5] - 'x'];
    if (a == kNone || b == kNone)
      table.fail(table.column(name),
                 fmt::format("but {} and {} are not both given with a sigma above 0", name[4], name[5]));
    const double sigmas = sigma_of(network.measurements[a], 0) * sigma_of(network.measurements[b], 0);
    correlations.push_back({{a}, {b}, covariance / sigmas, table.line()});
  }
}

void correlate(Network& network, std::span<const Correlation> correlations, const std::string& file, RecordSink& sink) {
  const auto wrong =
      form_clusters(network.measurements, correlations, [&](std::size_t bytes) { sink.make_room(bytes); });
  if (!wrong) return;
  throw InputError(file, wrong->line,
                   fmt::format("the covariance is not positive definite from {} on; check the signs, and that "
                               "covariances are in the square of the sigmas' unit",
                               describe_measurement(
                                   network, network.measurements[std::max(wrong->first, wrong->second).measurement])));
}

bool CorrelatedControl::is_in(CsvReader& table) {
  return std::ranges::any_of(kCovarianceColumns,
                             [&](std::string_view name) { return table.number_or(table.column(name), 0) != 0; });
}

void CorrelatedControl::add(CsvReader& table, PointRecord& point) {
  if (point.compass || point.role == PointRole::check)
    table.fail("covariances go only with the sigma_x, sigma_y and sigma_z of a control point");
  for (std::uint32_t object = 0; correlations_.empty() && object < network_.objects.size(); ++object) {
    if (network_.is_point(object)) points_.emplace(network_.objects[object].id, object);
  }
  const auto [entry, added] = points_.try_emplace(std::string(point.id));
  if (added) entry->second = network_.add_object(ObjectKind::point, entry->first, std::array<Parameter, 3>{});
  std::array<std::uint32_t, 3> measurements = {kNone, kNone, kNone};
  for (int axis = 0; axis < 3; ++axis) {
    Parameter& given = point.position[axis];
    if (!given.observed()) continue;
    measurements[axis] = network_.measurements.size();
    Measurement& coordinate = network_.measurements.add({measurement_type("coordinate"),
                                                         group_of_row(table, "control", network_),
                                                         table.line(),
                                                         {entry->second},
                                                         {given.value},
                                                         {given.sigma * given.sigma},
                                                         {static_cast<double>(axis)}});
    coordinate.file = file_number(network_, "points.csv");
    given.sigma = kAbsent;
  }
  read_point_covariances(table, network_, measurements, correlations_);
}

void CorrelatedControl::finish(const CsvReader& table, RecordSink& sink) {
  correlate(network_, correlations_, table.file(), sink);
}

}  // namespace quire
