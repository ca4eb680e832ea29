// What a survey's report shows of its points, lines and loops. A list that is cut keeps the worst.
#pragma once

#include "engine/output/figures/outcome.h"
#include "engine/output/figures/survey/loops.h"
#include "engine/output/figures/survey/misclosures.h"
#include "engine/output/figures/survey/plan_ellipse.h"

namespace quire {

struct SurveyPoint {
  std::uint32_t object = kNone;
  Vector3 position, sd;
  PlanEllipse ellipse;
};

/// The ellipse of the difference between two points that an observation joins.
struct RelativeEllipse {
  PointPairIds points;
  double distance = kAbsent;  ///< Horizontal.
  PlanEllipse ellipse;

  double ppm() const { return distance > ellipse.a ? 1e6 * ellipse.horizontal_95() / distance : kAbsent; }
};

template <typename Entry>
struct Shortlist {
  static constexpr std::size_t kWhole = 400, kWorst = 50;

  void add(const Entry& entry, double badness) {
    entries.emplace_back(std::fmax(badness, 0), entry);
    if (++count <= kWhole || (count > kWhole + 1 && entries.size() < kWhole)) return;
    finish();
  }
  void finish() {
    if (is_whole()) return;
    std::ranges::stable_sort(entries, std::greater(), &std::pair<double, Entry>::first);
    entries.resize(std::min(entries.size(), kWorst));
  }
  bool is_whole() const { return count <= kWhole; }

  std::vector<std::pair<double, Entry>> entries;
  std::size_t count = 0;
};

struct SurveyFigures {
  struct Sinks {
    std::function<void(const RelativeEllipse&)> line;
    std::function<void(const Misclosure&)> loop;
  };
  /// The sinks get every line and loop.
  SurveyFigures(Runtime& runtime, const Outcome& outcome, const Sinks& sinks);

  std::vector<SurveyPoint> points;  ///< All that are observed, in the order of their ids.
  std::vector<PointPairIds> sights;
  Shortlist<RelativeEllipse> lines;
  std::array<Shortlist<Misclosure>, 3> loops;  ///< By kind.
};

}  // namespace quire
