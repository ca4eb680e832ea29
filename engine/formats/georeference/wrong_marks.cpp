#include "engine/formats/georeference/wrong_marks.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/georeference/location.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

/// One group of marks is preferred to an equally large one if it is so many times nearer to the known place.
constexpr double kClearlyNearer = 3;

class MarkJudge {
 public:
  MarkJudge(KnownPoints control, const Similarity& fit, double reach)
      : before_(std::move(control)), fit_(fit), reach_(reach) {}

  void judge(KnownPoint& point) const {
    if (!(misfit_at(point, point.in_model, fit_) <= reach_of(point))) blame_marks_of_others(point);
    std::vector<MarkGroup> groups = largest_groups(point);
    point.in_model = Vector3::Constant(kAbsent);
    point.disputed = false;
    if (groups.empty()) return;
    std::ranges::stable_sort(groups, {}, [&](const MarkGroup& group) { return distance(point, group); });
    const MarkGroup& best = groups[0];
    const bool is_tied = groups.size() > 1 && !is_preferred(point, best, groups[1]);
    // Rays that meet vouch for each other. Any others have only the known place to vouch for them.
    const bool stands = !is_tied && (best.place.allFinite() || distance(point, best) <= reach_of(point));
    if (stands) point.in_model = best.place;
    for (std::size_t i = 0; i < point.marks.size(); ++i) {
      ControlMark& mark = point.marks[i];
      if (!mark.has_ray() || !mark.fault.empty() || (stands && std::ranges::count(best.marks, i) > 0)) continue;
      if (point.in_model.allFinite()) {
        blame(point, mark,
              fmt::format("it misses the place where the point's other marks meet by {:.1f} degrees",
                          mark.miss(best.place) / radians_per(AngleUnit::degrees)));
      } else if (is_tied) {
        blame(point, mark, "the point's marks disagree, and nothing tells which of them is right");
      } else {
        blame_for_distance(point, mark, !stands);
      }
    }
  }

 private:
  double reach_of(const KnownPoint& point) const { return std::max(reach_, 5 * point.sigma.norm()); }

  /// From the ray to the known place, or to its vertical if it has no height.
  double distance(const KnownPoint& point, const ControlMark& mark) const {
    Vector3 offset = point.axes * (point.position - fit_(mark.centre));
    Vector3 along = point.axes * (fit_.rotation * mark.direction);
    if (!point.has_height) offset.z() = along.z() = 0;
    along.normalize();
    return (offset - along * std::max(0.0, along.dot(offset))).norm();
  }

  double distance(const KnownPoint& point, const MarkGroup& group) const {
    if (group.place.allFinite()) return misfit_at(point, group.place, fit_);
    double farthest = 0;
    for (const std::size_t mark : group.marks) farthest = std::max(farthest, distance(point, point.marks[mark]));
    return farthest;
  }

  /// The other point that this mark shows, if any: one whose own marks meet on its ray, or else the nearest.
  const KnownPoint* point_shown(const KnownPoint& labelled, const ControlMark& mark) const {
    const KnownPoint* shown = nullptr;
    double least = 1;
    for (const KnownPoint& other : before_.points) {
      if (other.id == labelled.id) continue;
      double share = HUGE_VAL;
      if (other.in_model.allFinite()) {
        share = mark.miss(other.in_model) / mark.tolerance;
      } else if (std::isfinite(reach_) && other.has_height) {
        const double away = distance(other, mark);
        if (kClearlyNearer * away < distance(labelled, mark)) share = away / reach_of(other);
      }
      if (share < least) shown = &other;
      least = std::min(least, share);
    }
    return shown;
  }

  bool is_preferred(const KnownPoint& point, const MarkGroup& best, const MarkGroup& second) const {
    const auto shows_another = [&](std::size_t mark) { return point_shown(point, point.marks[mark]) != nullptr; };
    return kClearlyNearer * distance(point, best) < distance(point, second) ||
           (std::ranges::any_of(second.marks, shows_another) && std::ranges::none_of(best.marks, shows_another));
  }

  /// A mark with a wrong label may meet a right one by chance, and several such may outvote the right ones.
  void blame_marks_of_others(KnownPoint& point) const {
    const auto fits = [&](const ControlMark& mark) {
      return mark.has_ray() && distance(point, mark) <= reach_of(point);
    };
    const auto vouches = [&](const ControlMark& mark) { return fits(mark) && point_shown(point, mark) == nullptr; };
    if (std::ranges::none_of(point.marks, vouches)) return;
    for (ControlMark& mark : point.marks) {
      if (mark.has_ray() && !fits(mark) && point_shown(point, mark) != nullptr) blame_for_distance(point, mark, false);
    }
  }

  void blame_for_distance(const KnownPoint& point, ControlMark& mark, bool doubt_coordinates) const {
    blame(point, mark,
          fmt::format(
              "its ray passes {:.3f} m from the point's known place{}", distance(point, mark),
              doubt_coordinates ? ", and no other mark tells whether the mark or the coordinates are wrong" : ""));
  }

  void blame(const KnownPoint& point, ControlMark& mark, const std::string& cause) const {
    const KnownPoint* shown = point_shown(point, mark);
    mark.fault = cause + (shown == nullptr ? "; check its label, image and pixel"
                                           : "; its label should probably be " + in_quotes(shown->id));
  }

  KnownPoints before_;  ///< So that the order of the points does not matter.
  Similarity fit_;
  double reach_;
};

}  // namespace

double misfit_at(const KnownPoint& point, const Vector3& in_model, const Similarity& fit) {
  const Vector3 offset = point.axes * (fit(in_model) + fit.rotation * point.lever - point.position);
  return point.has_height ? offset.norm() : offset.head<2>().norm();
}

void find_wrong_marks(KnownPoints& control, const Similarity& fit, double reach) {
  const MarkJudge judge(control, fit, reach);
  for (KnownPoint& point : control.points) judge.judge(point);
}

}  // namespace quire
