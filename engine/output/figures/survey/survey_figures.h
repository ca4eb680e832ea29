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

/// Two points that an observation joins.
struct SurveySight {
  static constexpr std::size_t kStoredBytes = 12;

  PointPairIds points;
  std::uint32_t has_length;
};

/// Every nth of what it is given, with n as small as leaves at most `kMost`.
template <typename Entry, std::size_t kMost>
struct EvenSample {
  void add(const Entry& entry) {
    if (count++ % stride != 0) return;
    entries.push_back(entry);
    if (entries.size() <= kMost) return;
    for (std::size_t i = 0; 2 * i < entries.size(); ++i) entries[i] = entries[2 * i];
    entries.resize((entries.size() + 1) / 2);
    stride *= 2;
  }

  std::vector<Entry> entries;
  std::size_t count = 0, stride = 1;
};

template <typename Entry, std::size_t kMostWhole = 400>
struct Shortlist {
  static constexpr std::size_t kWhole = kMostWhole, kWorst = 50;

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

  /// For the plan, and for the table of coordinates. A whole list is in the order of the ids.
  EvenSample<SurveyPoint, 2000> points;
  Shortlist<SurveyPoint, 1000> listed_points;
  EvenSample<SurveySight, 8000> sights;
  Shortlist<RelativeEllipse> lines;
  std::array<Shortlist<Misclosure>, 3> loops;  ///< By kind.

 private:
  void find_points(Runtime& runtime, const Outcome& outcome);
  void find_lines(Runtime& runtime, const Outcome& outcome, const Sinks& sinks);
};

}  // namespace quire
