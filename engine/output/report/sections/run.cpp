// How the solution was reached, and from what.
#include "engine/formats/project/vocabulary.h"
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

constexpr double kRunFigureHeight = 250;

void add_convergence(std::vector<Figure>& row, const Outcome& outcome) {
  const std::vector<Iteration::Record>& history = outcome.iteration.history;
  const double start = std::log10(outcome.summary.vtpv_start);
  if (history.empty() || !std::isfinite(start)) return;
  // A perfect fit has no logarithm.
  const auto level = [&](const Iteration::Record& record) { return std::fmax(std::log10(record.vtpv), start - 30); };
  double low = start, high = start;
  for (const Iteration::Record& record : history) {
    if (record.accepted) low = std::min(low, level(record)), high = std::max(high, level(record));
  }
  low = std::floor(low), high = std::max(std::ceil(high), low + 1);
  const auto solves = static_cast<double>(history.size());
  Chart chart(kHalfWidth, kRunFigureHeight - 32, {0, solves, "iteration", std::max(1.0, round_down(solves / 4))},
              {low, high, "vtpv", std::ceil((high - low) / 7), true});
  Path line, kept, refused;
  line.move(chart.at(0, start));
  kept.dot(chart.at(0, start));
  for (std::size_t i = 0; i < history.size(); ++i) {
    const double value = std::isnan(history[i].vtpv) ? high : std::clamp(level(history[i]), low, high);
    const Spot at = chart.at(static_cast<double>(i + 1), value);
    if (history[i].accepted) line.line(at);
    (history[i].accepted ? kept : refused).dot(at);
  }
  chart.stroke(line, kBlue, 1.5);
  chart.stroke(kept, kBlue, 5);
  chart.stroke(refused, kRed, 5);
  row.push_back({"Convergence", chart.finish(),
                 fmt::format("The weighted sum of squared residuals, on a logarithmic scale. It should end level.{}{}",
                             refused.data().empty() ? "" : " Red steps were refused and tried again with more damping.",
                             outcome.reweighting_rounds > 0 ? " It jumps where weights change." : "")});
}

Table iteration_table(const Outcome& outcome) {
  const std::vector<Iteration::Record>& history = outcome.iteration.history;
  Table table{history.size() > kListed ? "Last iterations" : "Iterations",
              "No unknown moved by more than the step, in units of its own a-priori sd.",
              {"Iteration", "vtpv", "Step", "Damping", "Kept"}};
  for (std::size_t i = history.size() - std::min(history.size(), kListed); i < history.size(); ++i) {
    const Iteration::Record& record = history[i];
    table.rows.push_back({count(i + 1), figure(record.vtpv, 9), figure(record.step, 2), figure(record.damping, 2),
                          record.accepted ? "yes" : "no"});
  }
  return table;
}

void add_grid(std::vector<Figure>& row, const Grid& grid) {
  if (grid.panels.empty()) return;
  const std::size_t side = std::min<std::size_t>(125, grid.unknowns());
  const auto cell_of = [&](std::uint32_t unknown) { return unknown * side / grid.unknowns(); };
  enum Content : std::uint8_t { nothing, fill_in, normal };
  std::vector<Content> cells(side * side, nothing);
  const auto cover = [&](std::uint32_t row_block, std::uint32_t first_block, std::uint32_t end_block, Content content) {
    const std::size_t left = cell_of(grid.first_unknown[first_block]),
                      right = cell_of(grid.first_unknown[end_block] - 1);
    const std::size_t bottom = cell_of(grid.first_unknown[row_block + 1] - 1);
    for (std::size_t y = cell_of(grid.first_unknown[row_block]); y <= bottom; ++y) {
      for (std::size_t x = left; x <= std::min(right, y); ++x) cells[y * side + x] = content;
    }
  };
  for (const Grid::PanelShape& panel : grid.panels) {
    for (const std::uint32_t block : grid.rows_of(panel)) cover(block, panel.first_block, panel.end_block, fill_in);
  }
  for (std::uint32_t block = 0; block < grid.blocks(); ++block) {
    for (auto at = grid.pattern.start[block]; at < grid.pattern.start[block + 1]; ++at)
      cover(grid.pattern.neighbours[at], block, block + 1, normal);
  }

  Svg svg(kHalfWidth, kRunFigureHeight + 12);
  const double size = kRunFigureHeight / static_cast<double>(side);
  const auto corner = [&](std::size_t x, std::size_t y) {
    return Spot{1 + size * static_cast<double>(x), 8 + size * static_cast<double>(y)};
  };
  std::array<Path, 3> paths;
  for (std::size_t y = 0; y < side; ++y) {
    for (std::size_t x = 0, end = 0; x <= y; x = end) {
      while (end <= y && cells[y * side + end] == cells[y * side + x]) ++end;
      paths[cells[y * side + x]].box(corner(x, y), size * static_cast<double>(end - x), size);
    }
  }
  constexpr const char* kNames[] = {"zero, never stored", "fill of the factor", "normal equations"};
  constexpr std::string_view kColours[] = {kPaleGrey, kPaleBlue, kBlue};
  for (int i = 0; i < 3; ++i) {
    svg.tile(paths[i].box({270, 60.0 - 20 * i}, 10, 10), kColours[i]);
    svg.text({286, 65.0 - 20 * i}, kNames[i]);
  }
  Path lines;
  for (std::size_t i = 1; i < grid.panels.size() && grid.panels.size() <= kListed; ++i) {
    const std::size_t at = cell_of(grid.first_unknown[grid.panels[i].first_block]);
    lines.move(corner(0, at)).line(corner(at, at)).line(corner(at, side));
  }
  svg.stroke(lines, "#fff", 0.7);
  row.push_back({"Partition grid", svg.finish(),
                 fmt::format("The reduced system of {} in elimination order, cut into {} on {}. The less is coloured, "
                             "the less there is to store and compute.",
                             counted(grid.unknowns(), "unknown"), counted(grid.panels.size(), "panel"),
                             counted(grid.pages.size(), "page"))});
}

std::vector<Fact> adjustment_settings(const Outcome& outcome) {
  const Options& options = outcome.options;
  const ReadOptions& read = options.read;
  std::vector<Fact> facts = setting_facts(options);
  const auto add = [&](const char* label, const std::string& value) {
    if (!value.empty()) facts.push_back({label, id(value)});
  };
  const auto pair = [](const std::optional<std::array<double, 2>>& sigmas) {
    return sigmas ? fmt::format("{} horizontal, {} vertical", (*sigmas)[0], (*sigmas)[1]) : "";
  };
  const auto words = [](const std::vector<std::string>& list) {
    std::string text;
    for (const std::string& word : list) add_to_list(text, word);
    return text;
  };
  add("Datum of a free network", options.datum == Datum::inner ? "inner" : "minimal");
  add("Data snooping", options.snoop ? "on" : "off");
  add("Loss",
      options.loss.kind == Loss::Kind::squared
          ? "squared"
          : fmt::format("{}:{}", options.loss.kind == Loss::Kind::huber ? "huber" : "cauchy", options.loss.scale));
  add("Variance components", options.variance_components ? "on" : "off");
  add("Angle unit", std::string(kAngleUnitNames[static_cast<int>(outcome.problem.network.angle_unit)]));
  add("Limit on iterations", options.max_iterations ? std::to_string(*options.max_iterations) : "");
  add("Outer reliability", options.outer);
  add("Joint covariance", options.joint.string());
  add("Estimated intrinsics", read.estimate ? words(*read.estimate) : "");
  add("Default image sigma", read.image_sigma ? fmt::format("{}", *read.image_sigma) : "");
  add("Default control sigma", pair(read.control_sigma));
  add("Default position sigma", pair(read.position_sigma));
  add("Named check points", words(read.check_points));
  if (read.lever_arm != std::array<double, 3>{})
    add("Lever arm", fmt::format("{}, {}, {} m", read.lever_arm[0], read.lever_arm[1], read.lever_arm[2]));
  add("Estimated of the positions", words(read.gnss));
  add("Pause between flights", read.flight_gap ? fmt::format("{} s", *read.flight_gap) : "");
  add("The folder's GPS and control", read.no_priors ? "left out" : "");
  add("Coordinate system", outcome.problem.network.georeference.system);
  return facts;
}

}  // namespace

void add_run(Document& document, const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  document.section("Computation");
  std::vector<Figure> row;
  add_convergence(row, outcome);
  add_grid(row, outcome.problem.grid);
  document.figures(row);
  document.table(iteration_table(outcome));
  std::vector<Fact> facts = resource_facts(outcome.summary);
  facts.insert(facts.end(), {{"Memory ceiling", bytes_text(outcome.memory_limit)},
                             {"Peak disk", bytes_text(outcome.peak_disk_bytes)},
                             {"Threads", count(outcome.threads), "", "threads"}});
  document.facts("Time, memory and disk", facts);
}

void add_record(Document& document, const ReportSource& source) {
  const Input& input = source.outcome.input;
  std::vector<Fact> origin = origin_facts(input.files);
  origin.insert(origin.begin() + 2, {{"Input", input.from_memory ? "tables in memory" : input.path.string()},
                                     {"Format", input.from_memory ? "project" : format_name(input.format)}});
  document.section("For the record");
  document.facts("Input and version", origin);
  document.facts("Settings", adjustment_settings(source.outcome));
}

}  // namespace quire::report
