// The maps of precision and redundancy.
#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

// The part of the plan that has points, without the cameras around them.
MapFrame frame_of_points(const Tallies& tallies) {
  MapFrame window = tallies.frame;
  if (window.kind == MapFrame::Kind::globe) return window;
  std::vector<Spot> places;
  for (const Mark& mark : tallies.marks) places.push_back({mark.x, mark.y});
  for (std::size_t i = 0; i < tallies.cells.size(); ++i) {
    const std::size_t line = i / tallies.columns;
    if (tallies.cells[i].points > 0)
      places.push_back({(i % tallies.columns + 0.5) / tallies.columns, (line + 0.5) / tallies.rows});
  }
  Spot low{1, 1}, high{0, 0};
  for (const Spot& place : places) {
    for (int i = 0; i < 2; ++i) low[i] = std::min(low[i], place[i]), high[i] = std::max(high[i], place[i]);
  }
  const double share = std::clamp(1.05 * std::max(high[0] - low[0], high[1] - low[1]) + 0.02, 0.1, 1.0);
  for (int i = 0; i < 2 && share < 1; ++i) {
    const double size = window.high[i] - window.low[i];
    window.low[i] += size * (low[i] + high[i] - share) / 2;
    window.high[i] = window.low[i] + size * share;
  }
  return window;
}

// Dark is weak on both maps: a large sd, or a small r.
void add_quality_map(std::vector<Figure>& row, const Outcome& outcome, bool precision) {
  const Tallies& tallies = outcome.tallies.report;
  std::vector<double> values;
  for (const MapCell& cell : tallies.cells)
    values.push_back(precision ? cell.log_sd / cell.with_sd : cell.r / cell.with_r);
  for (std::size_t i = 0; i < tallies.marks.size() && tallies.cells.empty(); ++i)
    values.push_back(precision ? std::log(tallies.marks[i].sd) : tallies.marks[i].r);
  std::vector<double> finite = values;
  std::erase_if(finite, [](double value) { return !std::isfinite(value); });
  if (finite.empty()) return;
  const double low = precision ? quantile(finite, 0.05) : 0;
  const double high = precision ? std::max(quantile(finite, 0.98), low + 0.3) : 1;

  const MapFrame& frame = tallies.frame;
  const MapFrame window = frame_of_points(tallies);
  Chart chart = map_chart(outcome, window, kHalfWidth, false, 36);
  const auto at = [&](double x, double y) {
    return chart.at(frame.low[0] + x * frame.width(), frame.low[1] + y * frame.height());
  };
  std::array<Path, kRamp.size()> shades;
  const auto shade = [&](std::size_t step) { return precision ? step : kRamp.size() - 1 - step; };
  for (std::size_t i = 0; i < values.size(); ++i) {
    if (!std::isfinite(values[i])) continue;
    const double steps = kRamp.size();
    Path& path =
        shades[shade(static_cast<std::size_t>(std::clamp((values[i] - low) / (high - low) * steps, 0.0, steps - 1)))];
    if (tallies.cells.empty()) {
      path.dot(at(tallies.marks[i].x, tallies.marks[i].y));
      continue;
    }
    const std::size_t line = i / tallies.columns;
    const auto columns = static_cast<double>(tallies.columns), rows = static_cast<double>(tallies.rows);
    const Spot corner = at(static_cast<double>(i % tallies.columns) / columns, static_cast<double>(line + 1) / rows);
    const double zoom = chart.width() / window.width();
    path.box(corner, zoom * frame.width() / columns, zoom * frame.height() / rows);
  }
  const Spot key = {chart.footer()[0] + chart.width() / 2 - 135, chart.footer()[1] - 4};
  for (std::size_t step = 0; step < kRamp.size(); ++step) {
    if (!tallies.cells.empty()) chart.tile(shades[step], kRamp[step]);
    if (tallies.cells.empty()) chart.stroke(shades[step], kRamp[step], values.size() > 1000 ? 4.5 : 7.5);
    chart.tile(Path().box({key[0] + 30.0 * static_cast<double>(step), key[1]}, 30, 9), kRamp[shade(step)]);
  }
  for (const double share : {0.0, 0.5, 1.0}) {
    const double value = low + share * (high - low);
    const std::string label = precision ? (share == 0   ? "≤ "
                                           : share == 1 ? "≥ "
                                                        : "") +
                                              figure(std::exp(value), 2).text
                                        : fixed(value, 1).text;
    chart.text({key[0] + 270 * share, key[1] + 19}, label, Svg::Anchor::middle);
  }
  const char* pooled = tallies.cells.empty() ? "" : precision ? ", as the geometric mean in each cell" : ", by cell";
  row.push_back({precision ? "Precision" : "Redundancy", chart.finish(),
                 precision ? fmt::format("A point's total sd, √(sd x² + sd y² + sd z²), in {}{}. Dark is less precise.",
                                         length_unit(outcome), pooled)
                           : fmt::format("The mean redundancy number r of a point's rays and observed coordinates{}. "
                                         "Dark places hide blunders.",
                                         pooled)});
}

Table precision_table(const Outcome& outcome) {
  Table table{"Precision of the points",
              fmt::format("Standard deviations in {}, without fixed coordinates. The median and the 95% bound are good "
                          "to 1%; points.csv has every point.",
                          length_unit(outcome)),
              {"Coordinate", "Points", "Median sd", "95% are below", "Largest sd", "At point"}};
  for (int axis = 0; axis < 3; ++axis) {
    const Spread& spread = outcome.tallies.report.spreads[axis];
    if (spread.count == 0) continue;
    table.rows.push_back({axis_name(outcome, axis), count(spread.count), figure(spread.sd_at(0.5), 2),
                          figure(spread.sd_at(0.95), 2), figure(std::sqrt(spread.largest)), id(spread.largest_at)});
  }
  return table;
}

}  // namespace

void add_maps(Document& document, const ReportSource& source) {
  const Table precision = precision_table(source.outcome);
  const bool mapped = source.tallies().frame.kind != MapFrame::Kind::none;
  if (!mapped && precision.rows.empty()) return;
  document.section(precision.rows.empty() ? "Network" : "Network and precision");
  if (mapped) {
    document.figures({plan_figure(source)});
    std::vector<Figure> row;
    add_quality_map(row, source.outcome, true);
    if (!source.views.empty()) add_quality_map(row, source.outcome, false);
    document.figures(row);
  }
  document.table(precision);
}

}  // namespace quire::report
