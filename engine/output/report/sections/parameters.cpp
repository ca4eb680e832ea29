// The cameras' calibration and residuals, and a body's rotational elements.
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

constexpr std::size_t kCamerasInFull = 4;

Figure sensor_figure(const ReportSource& source, const SensorSums& sums) {
  const Camera& camera = source.network().cameras[sums.camera];
  const bool corner = (source.tallies().sensor_of_camera[sums.camera] & Tallies::kFromCorner) != 0;
  const double shape = corner ? camera.sensor.height / camera.sensor.width : sums.reach[1] / sums.reach[0];
  const double aspect = std::isfinite(shape) ? std::clamp(shape, 0.3, 2.0) : 0.75;
  const double width = std::min(kHalfWidth, 360 / aspect);
  const Axis plain{0, 1, "", 0, false, false};
  Chart chart(width, width * aspect, plain, plain, 20);
  std::vector<double> lengths;
  for (const SensorSums::Sum& cell : sums.cells) {
    if (cell.rays > 0) lengths.push_back(std::hypot(cell.x, cell.y) / static_cast<double>(cell.rays));
  }
  const double typical = lengths.empty() ? 0 : quantile(lengths, 0.9);
  const double room = chart.width() / kSensorColumns;
  const double scale = typical > 0 && std::isfinite(typical) ? 0.7 * room / typical : 1;
  Path empty, arrows, clipped;
  for (std::size_t i = 0; i < sums.cells.size(); ++i) {
    const SensorSums::Sum& cell = sums.cells[i];
    const std::size_t line = i / kSensorColumns;
    const Spot at = chart.share((static_cast<double>(i % kSensorColumns) + 0.5) / kSensorColumns,
                                1 - (static_cast<double>(line) + 0.5) / kSensorRows);
    if (cell.rays == 0) {
      const double tall = chart.height() / kSensorRows;
      empty.box({at[0] - room / 2, at[1] - tall / 2}, room, tall);
      continue;
    }
    const double factor = scale / static_cast<double>(cell.rays);
    const double cut = std::min(1.0, 1.2 * room / (factor * std::hypot(cell.x, cell.y)));
    (cut < 1 ? clipped : arrows).arrow(at, {at[0] + cut * factor * cell.x, at[1] + cut * factor * cell.y});
  }
  chart.tile(empty, kPaleGrey);
  const double key = round_down(40 / scale);
  const Spot foot = chart.footer();
  chart.stroke(arrows.arrow(foot, {foot[0] + key * scale, foot[1]}), kBlue, 1.1);
  chart.stroke(clipped, kRed, 1.1);
  chart.text({foot[0] + key * scale + 6, foot[1]},
             figure(key, 1).text + (corner || camera.model == "bal" ? " px" : " in the unit of c"));
  return {sums.cameras > 1
              ? fmt::format("Residuals over the sensor, {} together", counted(sums.cameras, "camera"))
              : fmt::format("Residuals over the sensor of “{}”", id(source.network().objects[camera.object].id).text),
          chart.finish(),
          fmt::format(
              "The mean residual in each cell, enlarged. Rings or swirls mean that the lens model lacks a term.{}{}",
              empty.data().empty() ? "" : " Grey cells have no measurements.",
              clipped.data().empty() ? "" : " Red arrows are cut short.")};
}

// A camera's parameters are tested against zero, and a body's against their start values.
Table parameter_table(const ReportSource& source, std::uint32_t index, std::string title, std::string note) {
  const Outcome& outcome = source.outcome;
  const Object& object = source.network().objects[index];
  const bool body = object.kind == ObjectKind::body;
  Table table{std::move(title), std::move(note), {"Parameter", "Start", "Adjusted", "sd", "Test value", "Significant"}};
  for (std::uint32_t i = 0, at = object.first; i < object.size; ++i, ++at) {
    const double start = source.network().parameters[at].value, value = outcome.iteration.current.values[at];
    const bool estimated = (outcome.problem.unknowns.places[index].free >> i & 1) != 0;
    if (!estimated && value == 0) continue;
    const double sd = estimated ? source.sd[at] : kAbsent;
    const double test = std::abs(body ? value - start : value) / sd;
    table.rows.push_back({parameter_name(source.network(), index, static_cast<int>(i)), estimate(start, sd),
                          estimate(value, sd), figure(sd), fixed(test, 1),
                          !estimated                       ? Cell("not estimated")
                          : !std::isfinite(test)           ? Cell()
                          : test > outcome.levels.critical ? Cell("yes")
                                                           : Cell("no").toned(Tone::warn, !body)});
  }
  return table;
}

Table calibration_overview(const ReportSource& source) {
  const Network& network = source.network();
  Table table{fmt::format("Calibration of {}", counted(network.cameras.size(), "camera")),
              "Each estimated parameter over all cameras, in the model's units. Where few are significant, fix it or "
              "let the images share a camera. cameras.csv has every value.",
              {"Model", "Parameter", "Cameras", "Least", "Median", "Greatest", "Median sd", "Significant"}};
  for (const CameraModel& model : camera_models()) {
    std::vector<std::uint32_t> objects;
    for (const Camera& camera : network.cameras) {
      if (camera.model == model.name) objects.push_back(camera.object);
    }
    for (std::size_t i = 0; i < model.parameters.size(); ++i) {
      std::vector<double> values, sds;
      std::int64_t significant = 0;
      for (const std::uint32_t object : objects) {
        if ((source.outcome.problem.unknowns.places[object].free >> i & 1) == 0) continue;
        const std::size_t at = network.objects[object].first + i;
        values.push_back(source.outcome.iteration.current.values[at]);
        if (source.sd[at] > 0) sds.push_back(source.sd[at]);
        significant += std::abs(values.back()) > source.outcome.levels.critical * source.sd[at];
      }
      if (values.empty()) continue;
      table.rows.push_back({std::string(model.name), std::string(model.parameters[i]), count(values.size()),
                            figure(quantile(values, 0), 5), figure(quantile(values, 0.5), 5),
                            figure(quantile(values, 1), 5), figure(sds.empty() ? kAbsent : quantile(sds, 0.5)),
                            sds.empty() ? figure(kAbsent) : count(significant)});
    }
  }
  return table;
}

// Adds the figure of an object's correlations, if it has any. Returns a sentence on the strong ones.
std::string add_correlations(std::vector<Figure>& row, const ReportSource& source, std::uint32_t object) {
  constexpr const char* kShades[] = {"#f4f6f8", "#dbe7f3", "#b3cde6", "#7fa9d2", "#3f78b0"};
  const Unknowns::Place& place = source.outcome.problem.unknowns.places[object];
  if (source.outcome.cofactors == nullptr || place.count < 2) return "";
  const Eigen::MatrixXd cofactors = source.outcome.cofactors->of_object(object);
  const auto name = [&](int nth) { return parameter_name(source.network(), object, place.parameter_of(nth)); };
  std::size_t longest = 0;
  for (int nth = 0; nth < place.count; ++nth) longest = std::max(longest, name(nth).size());
  const double left = 7.0 * static_cast<double>(longest) + 8, steps = place.count - 1;
  const double wide = std::max(std::min((kHalfWidth - left - 2) / steps, 64.0), 36.0), tall = 30;
  Svg svg(2 * left + wide * steps, 22 + tall * steps);
  std::string strong;
  for (int a = 1; a < place.count; ++a) {
    const double y = 20 + tall * (a - 1);
    svg.text({left - 6, y + tall / 2}, name(a), Svg::Anchor::end, "ink");
    svg.text({left + wide * (a - 1) + 6, y - 9}, name(a - 1), Svg::Anchor::start, "ink");
    for (int b = 0; b < a; ++b) {
      const double correlation = correlation_of(cofactors, place.parameter_of(a), place.parameter_of(b));
      const double size = std::isfinite(correlation) ? std::abs(correlation) : 0;
      svg.fill(Path().box({left + wide * b, y}, wide, tall),
               size > kHighCorrelation ? kRed : kShades[static_cast<int>(5 * size)], "#fff");
      svg.text({left + wide * (b + 0.5), y + tall / 2}, fixed(correlation, 2).text, Svg::Anchor::middle,
               size >= 0.8 ? "light" : "ink");
      if (size > kHighCorrelation)
        add_to_list(strong, fmt::format("{} and {} ({:.3f})", name(b), name(a), correlation));
    }
  }
  row.push_back(
      {"Correlations", svg.finish(), "Near ±1 the data cannot tell two parameters apart. Pairs beyond 0.95 are red."});
  return strong.empty() ? "" : "Strongly correlated: " + strong + ". Use such values together, not one by one.";
}

}  // namespace

void add_cameras(Document& document, const ReportSource& source) {
  const std::vector<SensorSums>& sensors = source.tallies().sensors;
  if (sensors.empty()) return;
  document.section("Cameras");
  if (source.network().cameras.size() > kCamerasInFull) document.table(calibration_overview(source));
  for (const SensorSums& sums : sensors) {
    const Camera& camera = source.network().cameras[sums.camera];
    std::vector<Figure> row = {sensor_figure(source, sums)};
    std::string strong;
    if (sums.cameras == 1) {
      document.table(parameter_table(
          source, camera.object,
          fmt::format("Calibration of “{}” ({})", id(source.network().objects[camera.object].id).text, camera.model),
          fmt::format("In the units of the camera model. The test value is |adjusted| / sd: below {:.2f} the parameter "
                      "does not differ from zero, and may be left out.",
                      source.outcome.levels.critical)));
      strong = add_correlations(row, source, camera.object);
    }
    document.figures(row);
    if (!strong.empty()) document.paragraph(strong);
  }
}

void add_rotation(Document& document, const ReportSource& source) {
  const Network& network = source.network();
  if (network.body == kNone || network.objects[network.body].size == 0) return;
  document.section("Rotational elements");
  document.table(parameter_table(
      source, network.body, fmt::format("Rotation model of body {}", network.rotation.naif_id),
      fmt::format("In the units of the PCK: degrees, with rates per century for the pole and per day for the prime "
                  "meridian. The test value is |adjusted − start| / sd: above {:.2f} the data call for the change.",
                  source.outcome.levels.critical)));
  std::vector<Figure> row;
  const std::string strong = add_correlations(row, source, network.body);
  document.figures(row);
  if (!strong.empty()) document.paragraph(strong);
}

}  // namespace quire::report
