// The plan with its cameras, control and error ellipses.
#include <set>

#include "engine/output/report/sections/sections.h"

namespace quire::report {
namespace {

constexpr std::size_t kDrawnImages = 1200, kDrawnLines = 3000, kLabelledPoints = 40;

void draw_measurements(Chart& chart, Legend& legend, const ReportSource& source) {
  const Network& network = source.network();
  std::set<std::array<std::uint32_t, 2>> pairs;
  for (const Measurement& measurement : network.measurements) {
    const auto& objects = measurement.objects;
    const auto is_point = [&](int i) { return network.is_point(objects[i]); };
    if (objects.size() >= 2 && is_point(0) && is_point(1))
      pairs.insert({std::min(objects[0], objects[1]), std::max(objects[0], objects[1])});
    if (pairs.size() > kDrawnLines) return;
  }
  if (pairs.empty()) return;
  const auto place_of = [&](std::uint32_t object) {
    return source.tallies().frame.locate(source.outcome.position_of(object));
  };
  Path lines;
  for (const auto& pair : pairs) {
    const Spot from = place_of(pair[0]), to = place_of(pair[1]);
    if (on_map(from) && on_map(to)) lines.segment(chart.share(from[0], from[1]), chart.share(to[0], to[1]));
  }
  const Spot key = legend.add("measured line", 16);
  chart.stroke(lines.segment(key, {key[0] + 16, key[1]}), kPaleBlue, 1.2);
  for (std::uint32_t i = 0; i < network.objects.size() && source.tallies().points <= kLabelledPoints; ++i) {
    const std::string& name = network.objects[i].id;
    if (!network.is_point(i) || !on_map(place_of(i))) continue;
    if (source.tallies().control.listed.contains(name) || source.tallies().check.listed.contains(name)) continue;
    const Spot at = chart.share(place_of(i)[0], place_of(i)[1]);
    chart.text({at[0] + 8, at[1] - 9}, id(name).text, Svg::Anchor::start, "label");
  }
}

void draw_images(Chart& chart, Legend& legend, const ReportSource& source) {
  if (source.views.empty()) return;
  const MapFrame& frame = source.tallies().frame;
  const std::size_t step = (source.views.size() + kDrawnImages - 1) / kDrawnImages;
  const double size = source.views.size() > 300 ? 3 : 5;
  Path stations, sights;
  for (std::size_t i = 0; i < source.views.size(); i += step) {
    const View& view = source.views[i];
    const Spot place = frame.locate(view.centre);
    if (!view.started() || !on_map(place)) continue;
    const Spot at = chart.share(place[0], place[1]);
    const Eigen::Vector2d ahead = -2.6 * size * frame.axes_at(view.centre) * view.camera_from_object.row(2).transpose();
    stations.box({at[0] - size / 2, at[1] - size / 2}, size, size);
    sights.segment(at, {at[0] + ahead.x(), at[1] - ahead.y()});
  }
  const Spot key = legend.add(step == 1 ? "camera and its view" : fmt::format("camera (1 in {})", step), 14);
  chart.stroke(sights.segment(key, {key[0] + 14, key[1]}), kBlue);
  chart.fill(stations.box({key[0], key[1] - 2.5}, 5, 5), kBlue);
}

// One ellipse for each square of a coarse grid, that of the point nearest to its middle, all enlarged alike.
std::string draw_ellipses(Chart& chart, Legend& legend, const ReportSource& source) {
  constexpr double kTypical = 10, kLongest = 45, kMostShrunk = 3;
  const std::vector<Mark>& marks = source.tallies().marks;
  const double square = marks.size() <= kLabelledPoints ? 1 : marks.size() <= 300 ? 20 : 38;
  std::map<std::array<double, 2>, std::pair<double, const Mark*>> nearest;
  for (const Mark& mark : marks) {
    if (!(mark.xx + mark.yy > 0 && std::isfinite(mark.xx + mark.yy))) continue;
    const Spot at = chart.share(mark.x, mark.y);
    const std::array<double, 2> cell = {std::round(at[0] / square), std::round(at[1] / square)};
    const double offset = std::hypot(at[0] - cell[0] * square, at[1] - cell[1] * square);
    auto& best = nearest[cell];
    if (best.second == nullptr || offset < best.first) best = {offset, &mark};
  }
  if (nearest.empty()) return "";
  const auto semi_axis = [](const Mark& mark, double sign) {
    return std::sqrt(std::max(0.0, (mark.xx + mark.yy) / 2.0 + sign * std::hypot((mark.xx - mark.yy) / 2.0, mark.xy)));
  };
  std::vector<double> majors;
  majors.reserve(nearest.size());
  for (const auto& [cell, best] : nearest) majors.push_back(semi_axis(*best.second, 1));
  const double boost = majors.size() <= kLabelledPoints ? 1.8 : 1;
  const double wanted = boost * std::min(kTypical / quantile(majors, 0.5), 2.5 * kTypical / quantile(majors, 0.9));
  // The scale at which an ellipse touches the frame.
  const auto room = [&](const Mark& mark) {
    return std::min(std::min(mark.x, 1 - mark.x) * chart.width() / std::sqrt(mark.xx),
                    std::min(mark.y, 1 - mark.y) * chart.height() / std::sqrt(mark.yy));
  };
  // Where each point has its ellipse, all shrink to fit. A sample does without those at the edge.
  const bool complete = nearest.size() == source.tallies().points;
  double scale = wanted;
  for (const auto& [cell, best] : nearest) {
    if (complete && kMostShrunk * room(*best.second) >= wanted) scale = std::min(scale, room(*best.second));
  }
  Path ellipses, crosses;
  std::size_t shown = 0;
  for (const auto& [cell, best] : nearest) {
    const Mark& mark = *best.second;
    const Spot at = chart.share(mark.x, mark.y);
    const bool too_long = scale * semi_axis(mark, 1) > boost * kLongest, outside = scale > room(mark);
    if (outside && !too_long && !complete) continue;
    ++shown;
    if (too_long || outside) {
      crosses.segment({at[0] - 3, at[1] - 3}, {at[0] + 3, at[1] + 3})
          .segment({at[0] - 3, at[1] + 3}, {at[0] + 3, at[1] - 3});
    } else {
      ellipses.ellipse(at, scale * semi_axis(mark, 1), scale * semi_axis(mark, -1),
                       -0.5 * std::atan2(2 * mark.xy, mark.xx - mark.yy));
    }
  }
  chart.stroke(ellipses, kRed, 0.9);
  chart.stroke(crosses, kRed, 1.4);
  const double key = round_down(40 / scale);
  legend.add_bar(fmt::format("an sd of {}{} is drawn this long", figure(key, 1).text,
                             length_unit(source.outcome) == "m" ? " m" : ""),
                 key * scale, kRed);
  return fmt::format(
      " Red: standard error ellipses (1 sd) of {}, all enlarged alike; a long one is weak in that "
      "direction{}.",
      complete ? "the points" : counted(shown, "point"),
      crosses.data().empty() ? "" : ", and a cross marks one too large to draw");
}

void draw_known(Chart& chart, Legend& legend, const KnownPoints& known, bool control) {
  if (known.listed.empty()) return;
  Path symbols;
  std::vector<Spot> labels;
  for (const auto& [name, point] : known.listed) {
    if (!on_map(point.place)) continue;
    const Spot at = chart.share(point.place[0], point.place[1]);
    symbols.triangle(at, 6.5, control ? kNorthward : -kNorthward);
    const auto close = [&](const Spot& other) {
      return std::abs(other[0] - at[0]) < 40 && std::abs(other[1] - at[1]) < 12;
    };
    if (known.listed.size() > kLabelledPoints || std::any_of(labels.begin(), labels.end(), close)) continue;
    labels.push_back(at);
    chart.text({at[0] + 8, at[1] + (control ? -9 : 9)}, id(name).text, Svg::Anchor::start, "label");
  }
  symbols.triangle(legend.add_centred(control ? "control" : "check"), 6.5, control ? kNorthward : -kNorthward);
  chart.fill(symbols, control ? kInk : kGreen, "#fff");
}

}  // namespace

Chart map_chart(const Outcome& outcome, const MapFrame& frame, double width, bool ticks, double footer) {
  const bool globe = frame.kind == MapFrame::Kind::globe;
  std::array<Axis, 2> axes;
  for (int i = 0; i < 2; ++i) {
    axes[i] = {frame.low[i], frame.high[i]};
    if (globe) {
      axes[i].title = i == 0 ? "east longitude (degrees)" : "latitude (degrees)";
      axes[i].step = ticks ? 30 : 90;
    } else if (ticks && frame.coordinates[i] != MapFrame::kOblique) {
      axes[i].title = fmt::format("{} ({})", axis_name(outcome, frame.coordinates[i]), length_unit(outcome));
    } else {
      axes[i].ticks = false;
    }
  }
  return {width, Chart::inner_width(width, axes[1]) * frame.height() / frame.width(), axes[0], axes[1], footer};
}

Figure plan_figure(const ReportSource& source) {
  const Outcome& outcome = source.outcome;
  const Tallies& tallies = source.tallies();
  const MapFrame& frame = tallies.frame;
  const bool globe = frame.kind == MapFrame::Kind::globe;
  Chart chart = map_chart(outcome, frame, kFullWidth, true, 22);
  Legend legend(chart);
  draw_measurements(chart, legend, source);
  Path dots;
  for (const Mark& mark : tallies.marks) dots.dot(chart.share(mark.x, mark.y));
  dots.dot(legend.add_centred(tallies.mark_every > 1 ? fmt::format("point (1 in {})", tallies.mark_every) : "point"));
  chart.stroke(dots, kGrey, tallies.marks.size() > 1000 ? 1.8 : 3.2);
  draw_images(chart, legend, source);
  const std::string ellipses = draw_ellipses(chart, legend, source);
  draw_known(chart, legend, tallies.control, true);
  draw_known(chart, legend, tallies.check, false);

  std::string note = fmt::format("Lengths are in {}.", length_unit(outcome));
  if (globe) {
    note += " Cameras stand over the place beneath them, and ellipses lie in the local horizontal plane.";
  } else if (frame.coordinates[0] == MapFrame::kOblique) {
    const double bar = round_down(frame.width() / 8);
    legend.add_bar(fmt::format("{} on the plan", figure(bar, 1).text), bar / frame.width() * chart.width(), kInk);
    note += fmt::format(
        " The view is fitted to the network: right is ({:.2f}, {:.2f}, {:.2f}) and up is ({:.2f}, {:.2f}, "
        "{:.2f}) in x, y, z.",
        frame.right[0], frame.right[1], frame.right[2], frame.up[0], frame.up[1], frame.up[2]);
  } else if (!source.network().georeference.system.empty()) {
    note += " The axes count from a place within or near the block.";
  }
  note += ellipses;
  if (tallies.off_map > 0) note += fmt::format(" Outside the frame: {}.", counted(tallies.off_map, "point"));
  return {globe ? "The whole body" : "Plan", chart.finish(), note};
}

}  // namespace quire::report
