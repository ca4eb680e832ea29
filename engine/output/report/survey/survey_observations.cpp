// Every observation with its residual, and the misclosures of loops.
#include "engine/formats/text/words.h"
#include "engine/linear/memory_estimates.h"
#include "engine/output/figures/collect.h"
#include "engine/output/report/survey/survey_sections.h"

namespace quire::report {
namespace {

Table begin_observations(const ReportSource& source, const SurveyCells& cells, const MeasurementType& type) {
  static const std::map<std::string_view, const char*> kTitles = {
      {"zenith", "Zenith angles"}, {"plumb", "Plumb sights"}, {"coordinate", "Observed coordinates"}};
  std::string title =
      kTitles.contains(type.name) ? kTitles.at(type.name) : replaced(std::string(type.name), "_", " ") + "s";
  title[0] = static_cast<char>(std::toupper(static_cast<unsigned char>(title[0])));
  const auto value = [&](std::string_view name) {
    return !type.angular                                                 ? fmt::format("{} (m)", name)
           : source.network().survey.sexagesimal || type.name == "plumb" ? std::string(name)
                                                                         : cells.in_angle_unit(name);
  };
  const auto small = [&](std::string_view name) {
    return type.angular ? cells.in_seconds(name) : fmt::format("{} (mm)", name);
  };
  return {title,
          "",
          {type.name == "angle"        ? "At"
           : type.name == "coordinate" ? "Point"
                                       : "From",
           "Backsight", "To", "Set", "Part", value("Observed"),
           value(source.network().survey.planned ? "Planned" : "Adjusted"), small("v"), small("Sigma"), "r",
           "Test value", small("mdb"), "Shift (mm)", "Remark"}};
}

std::vector<Cell> observation_cells(const ReportSource& source, const SurveyCells& cells,
                                    const SurveyListing::Row& entry) {
  const Network& network = source.network();
  const Outcome& outcome = source.outcome;
  const Measurement& measurement = network.measurements[entry.measurement];
  const MeasurementType& type = measurement_types()[measurement.type];
  const std::vector<std::uint32_t>& objects = measurement.objects;
  const bool planned = network.survey.planned,
             reliable = outcome.options.quality == Quality::reliability && !measurement.held;
  const auto value = [&](double number) {
    if (type.name.ends_with("latitude") && number < 0) return Cell("−" + cells.angle(-number).text, number);
    return !type.angular ? cells.length(number) : cells.angle(type.name == "plumb" ? kAbsent : number);
  };
  const auto small = [&](double number) { return type.angular ? cells.seconds(number) : cells.millimetres(number); };
  const double observed = measurement.observed[entry.row], v = planned ? kAbsent : entry.v;
  const double test = reliable && !planned ? std::abs(entry.w) / item_test_scale(outcome) : kAbsent;
  const bool fails = entry.rejected || test > outcome.outlier_test.critical;
  std::string remark, set;
  if (entry.rejected) remark = "rejected";
  if (measurement.held) add_to_list(remark, "held");
  if (reliable && !entry.rejected && std::isnan(entry.mdb)) add_to_list(remark, "unchecked");
  if (measurement.second_face) add_to_list(remark, "face II");
  if (measurement.cluster != kNone) add_to_list(remark, "correlated");
  if (type.name == "direction") {
    const std::string& name = network.objects[objects[2]].id;
    set = name.substr(std::min(network.objects[objects[0]].id.size() + 1, name.size()));
  }
  return {cells.point(objects[0]),
          type.name == "angle" ? cells.point(objects[2]) : Cell(),
          objects.size() > 1 ? cells.point(objects[1]) : Cell(),
          id(set),
          std::string(type.component(measurement, static_cast<int>(entry.row))),
          value(planned ? kAbsent : observed),
          value(planned ? observed : observed + v),
          small(v).toned(Tone::bad, fails),
          small(measurement.held ? 0 : entry.sigma),
          fixed(reliable ? entry.r : kAbsent, 2),
          fixed(test, 2).toned(Tone::bad, fails),
          small(reliable ? entry.mdb : kAbsent),
          cells.millimetres(reliable && planned ? entry.shift : kAbsent),
          Cell(remark).toned(Tone::bad, entry.rejected)};
}

Cell route_cell(const Network& network, std::span<const std::uint32_t> route) {
  constexpr std::size_t kEnd = 6;
  std::string text;
  for (std::size_t i = 0; i < route.size(); ++i) {
    const bool shown = i < kEnd || i + kEnd >= route.size();
    if (shown || i == kEnd) text += (i > 0 ? " → " : "") + (shown ? id(network.objects[route[i]].id).text : "…");
  }
  return text;
}

}  // namespace

void add_survey_observations(Document& document, const ReportSource& source) {
  const Network& network = source.network();
  const Outcome& outcome = source.outcome;
  const SurveyCells cells(source);
  std::vector<SurveyListing::Row> rows = outcome.tallies.survey.rows;
  const bool whole = SurveyListing::is_whole(network), planned = network.survey.planned;
  if (whole) std::ranges::stable_sort(rows, {}, &SurveyListing::Row::measurement);
  std::map<std::pair<bool, std::uint16_t>, Table> tables;  // The angles come first.
  for (const SurveyListing::Row& row : rows) {
    const std::uint16_t index = network.measurements[row.measurement].type;
    const MeasurementType& type = measurement_types()[index];
    Table& table = tables[{!type.angular, index}];
    if (table.rows.empty()) table = begin_observations(source, cells, type);
    table.rows.push_back(observation_cells(source, cells, row));
  }
  document.section(planned ? "Reliability" : "Residuals");
  std::string text =
      "r is the share of an error that shows in the observation's own residual, and mdb the least error that the test "
      "would find. ";
  text += planned ? "Shift is how far an error of that size would move the observation's points."
                  : fmt::format("v is adjusted minus observed. A test value above {:.2f} is suspect.",
                                outcome.outlier_test.critical);
  if (std::ranges::any_of(network.measurements, &Measurement::second_face))
    text += " Readings in face II are shown reduced to face I.";
  if (!whole)
    text += fmt::format(" These are the {} {}; other_residuals.csv has all.", rows.size(),
                        planned ? "least checked" : "worst");
  document.paragraph(text);
  for (auto& [type, table] : tables) {
    drop_empty_columns(table);
    document.table(table);
  }
}

void add_misclosures(Document& document, const ReportSource& source) {
  constexpr std::array kTitles = {"Traverses", "Levelling", "Loops of baselines"};
  const auto& loops = source.survey->loops;
  const bool by_regions = source.network().measurements.size() > estimate::kMeasurementsPerRegion;
  if (!by_regions && std::ranges::all_of(loops, [](const auto& list) { return list.count == 0; })) return;
  const SurveyCells cells(source);
  document.section("Misclosures");
  document.paragraph(
      "How far the observations fail to close before the adjustment, round a loop or from one known point to another. "
      "Repeats are averaged, and rejected observations are included. Lengths are in m, and misclosures in mm.");
  if (by_regions) {
    document.paragraph(fmt::format(
        "In so large a network, loops are sought among {} consecutive observations at a time. One that needs "
        "observations from two such regions is missing here and in misclosures.csv.",
        grouped(estimate::kMeasurementsPerRegion)));
  }
  for (std::size_t kind = 0; kind < loops.size(); ++kind) {
    Table table{
        kTitles[kind],
        kind == Misclosure::traverse ? "The angular misclosure is spread evenly before the linear one is found. " : "",
        {"Route", "Legs", "Length", cells.in_seconds("Angular"), cells.in_seconds("Its sigma"), "Δ x", "Δ y", "Δ z",
         "Its sigma", "Linear", "Ratio"}};
    if (!loops[kind].is_whole())
      table.note += fmt::format("These are the {} worst of {}; misclosures.csv has all.", loops[kind].entries.size(),
                                grouped(loops[kind].count));
    const double critical = source.outcome.levels.critical;
    for (const auto& [badness, loop] : loops[kind].entries) {
      const double ratio = loop.length / loop.size();
      const double step = std::pow(10, std::max(std::floor(std::log10(ratio)) - 1, 0.0));
      const bool has_ratio = ratio < 1e9;
      table.rows.push_back(
          {route_cell(source.network(), loop.route), count(loop.route.size() - 1), fixed(loop.length, 1),
           cells.seconds(loop.angular).toned(Tone::bad, std::abs(loop.angular) > critical * loop.angular_sigma),
           cells.seconds(loop.angular_sigma), cells.millimetres(loop.gap.x()), cells.millimetres(loop.gap.y()),
           cells.millimetres(loop.gap.z()).toned(Tone::bad, loop.size() > critical * loop.sigma),
           cells.millimetres(loop.sigma), cells.millimetres(kind == Misclosure::levelling ? kAbsent : loop.size()),
           has_ratio ? Cell("1 : " + grouped(static_cast<std::int64_t>(std::floor(ratio / step) * step)), ratio)
                     : fixed(kAbsent, 0)});
    }
    drop_empty_columns(table);
    document.table(table);
  }
}

}  // namespace quire::report
