// The network with its lines of sight and error ellipses, north up whatever the axes.
#include "engine/network/start/survey/fans.h"
#include "engine/output/report/survey/survey_sections.h"

namespace quire::report {
namespace {

class SurveyPlan {
 public:
  explicit SurveyPlan(const ReportSource& source)
      : source_(source),
        network_(source.network()),
        first_(source.survey->points.entries[0]),
        axes_(level_axes(network_, first_.position)),
        geocentric_(axes_(2, 2) != 1) {
    for (const SurveyPoint& point : source.survey->points.entries) {
      if (const Spot place = place_of(point.object); std::isfinite(place[0] + place[1])) shown_.push_back(&point);
    }
  }

  std::optional<Figure> draw() {
    Spot low = {HUGE_VAL, HUGE_VAL}, high = {-HUGE_VAL, -HUGE_VAL};
    for (const SurveyPoint* point : shown_) {
      for (int i = 0; i < 2; ++i)
        low[i] = std::min(low[i], place_of(point->object)[i]), high[i] = std::max(high[i], place_of(point->object)[i]);
    }
    const double east = high[0] - low[0], north = high[1] - low[1];
    if (!(std::max(east, north) > 1e-6 && std::max(east, north) < 1e12)) return std::nullopt;
    constexpr double kMargin = 1.2, kTallest = 0.58, kFlattest = 0.3;
    const double width = kMargin * std::max(east, north / kTallest),
                 height = std::max(kMargin * north + 0.02 * width, kFlattest * width);
    const auto axis = [&](int i, double extent) {
      return Axis{(low[i] + high[i] - extent) / 2, (low[i] + high[i] + extent) / 2, axis_title(i)};
    };
    Chart chart(kFullWidth, Chart::inner_width(kFullWidth, axis(1, height)) * height / width, axis(0, width),
                axis(1, height), 22);
    Legend legend(chart);
    draw_sights(chart, legend);
    const bool ellipses = draw_ellipses(chart, legend);
    draw_points(chart, legend);
    return Figure{
        "Plan", chart.finish(),
        fmt::format(
            "North is up.{}{}", ellipses ? " Red: standard error ellipses (1 sd), all enlarged alike." : "",
            source_.survey->points.stride > 1 ? " The network is too large to draw whole, so this is a sample." : "")};
  }

 private:
  static constexpr std::size_t kMostEllipses = 300, kMostLabels = 150;

  std::string axis_title(int i) const {
    const char* word = i == 0 ? "east" : "north";
    if (geocentric_) return fmt::format("{} of {} (m)", word, id(network_.objects[first_.object].id).text);
    const auto way = network_.survey.towards(word[0]);
    return fmt::format("{}, {}{} (m)", word, way[0] + way[1] < 0 ? "−" : "", way[0] != 0 ? 'x' : 'y');
  }
  // East and north.
  Spot place_of(std::uint32_t point) const {
    const Vector3 position = source_.outcome.position_of(point);
    const Vector3 level =
        axes_ * (geocentric_ ? Vector3(position - first_.position) : Vector3(position.x(), position.y(), 0));
    return {level.x(), level.y()};
  }
  Spot at(const Chart& chart, std::uint32_t point) const { return chart.at(place_of(point)[0], place_of(point)[1]); }

  void draw_sights(Chart& chart, Legend& legend) {
    const std::vector<SurveySight>& sights = source_.survey->sights.entries;
    std::array<Path, 2> lines;
    for (const SurveySight& sight : sights) {
      const Spot from = at(chart, sight.points[0]), to = at(chart, sight.points[1]);
      if (!std::isnan(from[0] + to[0])) lines[sight.has_length].segment(from, to);
    }
    for (const bool with_length : {false, true}) {
      if (lines[with_length].data().empty()) continue;
      const Spot key = legend.add(with_length ? "measured line" : "sight without a distance", 16);
      const double thickness = (with_length ? 1.2 : 1) * (sights.size() > kMostEllipses ? 0.5 : 1);
      chart.stroke(lines[with_length].segment(key, {key[0] + 16, key[1]}), with_length ? kBlue : kPaleBlue, thickness);
    }
  }

  bool draw_ellipses(Chart& chart, Legend& legend) {
    std::vector<const SurveyPoint*> chosen;
    std::vector<double> majors;
    for (std::size_t i = 0; i < shown_.size(); i += shown_.size() / kMostEllipses + 1) {
      if (shown_[i]->ellipse.a > 0) chosen.push_back(shown_[i]), majors.push_back(shown_[i]->ellipse.a);
    }
    if (chosen.empty()) return false;
    const double scale = (chosen.size() > 40 ? 14 : 34) / quantile(majors, 1);
    Path ellipses;
    for (const SurveyPoint* point : chosen) {
      const PlanEllipse& ellipse = point->ellipse;
      ellipses.ellipse(at(chart, point->object), scale * ellipse.a, scale * ellipse.b,
                       (network_.survey.clockwise ? 1 : -1) * ellipse.azimuth + kNorthward);
    }
    chart.stroke(ellipses, kRed, 1.1);
    const double bar = round_down(45 / scale);
    legend.add_bar(fmt::format("{} mm at ellipse scale", figure(1e3 * bar, 1).text), bar * scale, kRed);
    return true;
  }

  void draw_points(Chart& chart, Legend& legend) {
    Path dots, triangles;
    std::vector<Spot> labels;
    for (const SurveyPoint* shown : shown_) {
      const std::uint32_t point = shown->object;
      const Spot place = at(chart, point);
      const bool control = network_.parameters_of(point)[0].sigma >= 0;
      control ? triangles.triangle(place, 6.5, kNorthward) : dots.dot(place);
      const auto is_close = [&](const Spot& other) {
        return std::abs(other[0] - place[0]) < 36 && std::abs(other[1] - place[1]) < 12;
      };
      if ((shown_.size() > kMostLabels && !control) || labels.size() == kMostLabels ||
          std::ranges::any_of(labels, is_close))
        continue;
      labels.push_back(place);
      chart.text({place[0] + 8, place[1] - 9}, id(network_.objects[point].id).text, Svg::Anchor::start, "label");
    }
    if (!triangles.data().empty()) triangles.triangle(legend.add("control", 4), 6.5, kNorthward);
    chart.stroke(dots, kInk, shown_.size() > kMostLabels ? 2 : 4.5);
    chart.fill(triangles, kInk, "#fff");
  }

  const ReportSource& source_;
  const Network& network_;
  const SurveyPoint& first_;
  Matrix3 axes_;
  bool geocentric_;
  std::vector<const SurveyPoint*> shown_;
};

std::string model_text(const Network& network) {
  const SurveySetup& setup = network.survey;
  std::string text = "Lengths are taken as metres.";
  const auto has = [&](const auto& is_it) { return std::ranges::any_of(network.measurements, is_it); };
  if (has(is_horizontal_angle))
    text += fmt::format(" Angles run {}, and no projection scale is applied.",
                        setup.clockwise ? "clockwise" : "anticlockwise");
  if (has([](const Measurement& entry) { return measurement_types()[entry.type].name == "zenith"; })) {
    text += setup.bend() == 0
                ? " No correction for curvature and refraction is applied."
                : fmt::format(" Zenith angles are corrected for curvature and refraction, with k = {} and R = {}.",
                              setup.refraction, grouped(std::llround(setup.earth_radius)));
  }
  return text;
}

}  // namespace

void add_survey_plan(Document& document, const ReportSource& source) {
  constexpr std::size_t kLongestDescription = 2000;
  const std::string& description = source.network().survey.description;
  document.section("Network");
  if (!description.empty() && description.size() <= kLongestDescription)
    document.paragraph(description, "Description.");
  if (description.size() > kLongestDescription) document.paragraph(id(description).text, "Description.");
  document.paragraph(model_text(source.network()), "Model.");
  if (const std::optional<Figure> plan = SurveyPlan(source).draw()) document.figures({*plan});
}

}  // namespace quire::report
