// Adjusted coordinates, and the precision of points and of the lines between them.
#include "engine/model/globe.h"
#include "engine/output/report/survey/survey_sections.h"

namespace quire::report {
namespace {

std::string role_of(const ReportSource& source, std::uint32_t point, bool weighted) {
  const Network& network = source.network();
  std::string fixed_axes;
  for (int axis = 0; axis < 3; ++axis) {
    if (network.parameters_of(point)[axis].fixed())
      fixed_axes += (network.objects[point].compass ? "ENU" : "xyz")[axis];
    weighted |= network.parameters_of(point)[axis].observed();
  }
  if (!fixed_axes.empty())
    return source.outcome.problem.unknowns.places[point].count == 0 ? "fixed" : fixed_axes + " fixed";
  const PointRole role = network.objects[point].role;
  return weighted ? "control" : role == PointRole::check ? "check" : role == PointRole::datum ? "datum" : "";
}

// Longitude, latitude, and the height as the input means it.
Cell geodetic_cell(const SurveyCells& cells, const Network& network, const SurveyPoint& point, int axis) {
  const Geodetic place = plumb_ellipsoid(network.globe).geodetic(point.position);
  if (axis == 2) return cells.length(place.height - (network.geoid.empty() ? 0 : network.geoid[point.object].height));
  return fixed((axis == 0 ? place.longitude : place.latitude) / radians_per(AngleUnit::degrees), 9);
}

std::string axis_title(const ReportSource& source, int axis) {
  if (source.network().globe.is_ellipsoid()) {
    return axis == 0                        ? "Longitude (°)"
           : axis == 1                      ? "Latitude (°)"
           : source.network().geoid.empty() ? "Ellipsoidal height"
                                            : "Height";
  }
  const std::map<char, const char*> words = {{'e', "east"}, {'n', "north"}, {'s', "south"}, {'w', "west"}};
  const bool level = level_axes(source.network(), source.survey->points.entries[0].position)(2, 2) == 1;
  return level && axis < 2 ? fmt::format("{} ({})", "xy"[axis], words.at(source.network().survey.axes[axis]))
                           : std::string(1, "xyz"[axis]);
}

void add_ellipse_columns(const SurveyCells& cells, Table& table) {
  table.columns.insert(table.columns.end(),
                       {"a", "b", cells.in_angle_unit("Azimuth of a"), "95% in plan", "95% in height"});
}

void add_ellipse_cells(const SurveyCells& cells, const PlanEllipse& ellipse, std::vector<Cell>& row) {
  const auto unless_fixed = [&](double value) { return cells.millimetres(value > 0 ? value : kAbsent); };
  row.insert(row.end(), {unless_fixed(ellipse.a), cells.millimetres(ellipse.a > 0 ? ellipse.b : kAbsent),
                         cells.azimuth(ellipse.azimuth), unless_fixed(ellipse.horizontal_95()),
                         unless_fixed(ellipse.vertical_95())});
}

}  // namespace

void add_coordinates(Document& document, const ReportSource& source) {
  constexpr std::int64_t kSureRedundancy = 30;
  const SurveyCells cells(source);
  const Network& network = source.network();
  const auto& points = source.survey->listed_points;
  Table table{
      network.survey.planned ? "Planned coordinates" : "Adjusted coordinates",
      "Coordinates are in m, and the rest in mm. a and b are the half-axes of the standard error ellipse. A point lies "
      "within its 95% figures of the true place with that probability, as seen from the datum.",
      {"Point"}};
  const Summary& summary = source.outcome.summary;
  if (summary.sd == SdScale::aposteriori && summary.redundancy < kSureRedundancy) {
    table.note += fmt::format(
        " That takes sigma0 as known, though it rests on a redundancy of only {}; from the stated sigmas, these "
        "figures would be {:.2f} times as large.",
        summary.redundancy, 1 / sd_factor(summary));
  }
  if (!points.is_whole())
    table.note += fmt::format(" These are the {} weakest of {}; points.csv has all.", points.entries.size(),
                              grouped(points.count));
  for (int axis = 0; axis < 3; ++axis) table.columns.push_back(axis_title(source, axis));
  for (int axis = 0; axis < 3; ++axis) table.columns.push_back("sd " + axis_name(source.outcome, axis));
  add_ellipse_columns(cells, table);
  table.columns.emplace_back("Role");
  std::vector<bool> observed(network.objects.size());
  for (const Measurement& measurement : network.measurements) {
    if (is_known_position(measurement)) observed[measurement.objects[0]] = true;
  }
  for (const auto& [weakness, point] : points.entries) {
    std::vector<Cell>& row = table.rows.emplace_back(1, cells.point(point.object));
    const std::uint64_t free = source.outcome.problem.unknowns.places[point.object].free;
    for (int axis = 0; axis < 3; ++axis) {
      // A start value that nothing observes is no result.
      const bool counts = (free >> axis & 1) != 0 || network.parameters_of(point.object)[axis].fixed();
      const bool singular =
          (free >> axis & 1) != 0 && source.outcome.cofactors != nullptr && std::isnan(point.sd[axis]);
      row.push_back(singular                                 ? Cell("undetermined", kAbsent).toned(Tone::warn)
                    : counts && network.globe.is_ellipsoid() ? geodetic_cell(cells, network, point, axis)
                                                             : cells.length(counts ? point.position[axis] : kAbsent));
    }
    for (const double sd : point.sd) row.push_back(cells.millimetres(sd > 0 ? sd : kAbsent));
    add_ellipse_cells(cells, point.ellipse, row);
    row.emplace_back(role_of(source, point.object, observed[point.object]));
  }
  drop_empty_columns(table);
  document.section("Coordinates");
  document.table(table);
}

void add_relative_ellipses(Document& document, const ReportSource& source) {
  const auto& lines = source.survey->lines;
  if (lines.entries.empty()) return;
  const SurveyCells cells(source);
  Table table{"Relative ellipses",
              "How well one point is known from the other, for each observed pair. Distances are in m, and the rest in "
              "mm; ppm is the 95% figure in plan over the distance.",
              {"From", "To", "Distance"}};
  if (!lines.is_whole())
    table.note += fmt::format(" These are the {} weakest of {}; relative_ellipses.csv has all.", lines.entries.size(),
                              grouped(lines.count));
  add_ellipse_columns(cells, table);
  table.columns.emplace_back("ppm");
  for (const auto& [badness, line] : lines.entries) {
    std::vector<Cell> row = {cells.point(line.points[0]), cells.point(line.points[1]), fixed(line.distance, 3)};
    add_ellipse_cells(cells, line.ellipse, row);
    row.push_back(fixed(line.ppm() > 0 ? line.ppm() : kAbsent, 0));
    table.rows.push_back(std::move(row));
  }
  drop_empty_columns(table);
  document.section("Relative precision");
  document.table(table);
}

}  // namespace quire::report
