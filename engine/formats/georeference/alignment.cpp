#include "engine/formats/georeference/alignment.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/georeference/consensus.h"
#include "engine/formats/georeference/location.h"
#include "engine/formats/georeference/wrong_marks.h"
#include "engine/formats/text/words.h"
#include "engine/network/start/median.h"
#include "quire/error.h"

namespace quire {
namespace {

using Anchors = std::vector<Anchor>;

/// With fewer entries, a file that did not place the model says nothing about how well its entries should fit.
constexpr std::size_t kFewestToScreen = 5;
/// A share of the places' radius. A lone mark that passes nearer to its place is left to the adjustment's tests.
constexpr double kLeastReach = 0.05;
/// In metres. A model that was placed by a plain receiver, or in another system of heights, is nearer than this.
constexpr double kRoughPlacement = 150;

Anchors anchors_of(const KnownPoints& known) {
  Anchors anchors;
  for (const KnownPoint& point : known.points) {
    if (!point.has_height || point.check || point.disputed) continue;
    if (point.in_model.allFinite()) {
      anchors.push_back({point.position, point.in_model, Vector3::Zero(), point.lever, point.sigma.norm()});
    } else if (const std::vector<MarkGroup> groups = largest_groups(point); !groups.empty()) {
      const ControlMark& mark = point.marks[groups[0].marks[0]];
      anchors.push_back({point.position, mark.centre, mark.direction, Vector3::Zero(), point.sigma.norm()});
    }
  }
  return anchors;
}

/// The model where it is, if most anchors agree with that to their sigmas and `slack`.
std::optional<Consensus> as_it_stands(const Anchors& anchors, const Anchors& cameras, double slack) {
  if (anchors.empty()) return Consensus{{}, 0, HUGE_VAL};
  std::vector<double> misfits, excesses;
  for (const Anchor& anchor : anchors) {
    misfits.push_back(anchor.misfit({}));
    excesses.push_back(misfits.back() - 3 * anchor.sigma);
  }
  const Consensus consensus{
      {}, std::max(radius_of(anchors), cameras.empty() ? 0 : radius_of(cameras)), upper_median(std::move(misfits))};
  if (upper_median(std::move(excesses)) <= slack + kPlausibleMisfit / 10 * consensus.radius) return consensus;
  return std::nullopt;
}

/// From the moved model to most of the known points.
Vector3 usual_offset(std::span<const KnownPoint> points, const Similarity& fit) {
  Vector3 usual = Vector3::Zero();
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> offsets;
    for (const KnownPoint& point : points) {
      const double offset = (point.position - fit(point.in_model) - fit.rotation * point.lever)[axis];
      if (std::isfinite(offset) && !point.check && (point.has_height || axis < 2)) offsets.push_back(offset);
    }
    if (!offsets.empty()) usual[axis] = upper_median(std::move(offsets));
  }
  return usual;
}

/// A shift that will be estimated is no fault of the positions.
KnownPoints without_shifts(KnownPoints positions, const Similarity& fit) {
  std::vector<KnownPoint>& points = positions.points;
  std::ranges::stable_sort(points, {}, &KnownPoint::flight);
  for (auto first = points.begin(); first != points.end();) {
    const auto end = std::ranges::upper_bound(first, points.end(), first->flight, {}, &KnownPoint::flight);
    const Vector3 shift = usual_offset({first, end}, fit);
    for (; first != end; ++first) first->position -= shift;
  }
  return positions;
}

class Aligner {
 public:
  Aligner(const KnownPoints& control, const KnownPoints& positions, std::span<const Vector3> views, bool in_place)
      : control_(control), positions_(positions), views_(views), in_place_(in_place) {}

  /// Control alone comes first, since positions are coarser and often differ from it by a common offset.
  Consensus place() {
    Anchors anchors = anchors_of(control_);
    const Anchors cameras = anchors_of(positions_);
    const bool by_control = can_place(anchors) || cameras.empty() || (positions_.shifted && !anchors.empty());
    const auto unmoved = [&](double slack) {
      leader_ = by_control ? &control_ : &positions_;
      return in_place_ ? as_it_stands(anchors_of(*leader_), cameras, slack) : std::nullopt;
    };
    std::optional<Consensus> found = unmoved(0);
    if (found) return *found;
    if (can_place(anchors) && (points_span_a_plane(anchors) || !can_place(cameras))) found = agree(anchors, control_);
    leader_ = &control_;
    if (!found && !cameras.empty()) {
      leader_ = &positions_;
      anchors.insert(anchors.end(), cameras.begin(), cameras.end());
      if (can_place(anchors)) found = agree(anchors, positions_);
    }
    if (!found || found->ambiguous) {
      if (const auto near = unmoved(kRoughPlacement)) return *near;
      refuse(anchors, found.has_value());
    }
    if (leader_ == &positions_ && positions_.shifted)
      found->fit.translation += usual_offset(control_.points, found->fit);
    return *found;
  }

  /// The misfit of a file's good entries; infinite if that cannot be told.
  double typical_misfit(const KnownPoints& known, const Consensus& consensus) const {
    if (&known == leader_) return consensus.misfit;
    std::vector<double> misfits;
    for (const Anchor& anchor : anchors_of(known)) misfits.push_back(anchor.misfit(consensus.fit));
    return misfits.size() < kFewestToScreen ? HUGE_VAL : upper_median(std::move(misfits));
  }

  bool looks_upward(const Similarity& fit) const {
    const auto upward = [&](const Vector3& view) { return fit.rotation.row(2).dot(view) > 0.5; };
    return 2 * static_cast<std::size_t>(std::ranges::count_if(views_, upward)) > views_.size();
  }

  /// Control that is too sparse to place the model still holds it harder than rough positions do. From a start that
  /// misses such control, the adjustment would bend the model before it moves it.
  Similarity drawn_to_control(const Similarity& fit) const {
    Anchors anchors = anchors_of(control_);
    const Anchors cameras = anchors_of(positions_);
    if (!in_place_ || leader_ != &positions_ || positions_.shifted || as_it_stands(anchors, cameras, 0)) return fit;
    std::erase_if(anchors, [&](const Anchor& anchor) { return anchor.misfit(fit) > kRoughPlacement; });
    if (anchors.empty()) return fit;
    for (const Anchor& camera : cameras) {
      if (camera.misfit(fit) < kRoughPlacement) anchors.push_back(camera);
    }
    return weighted_fit(anchors, fit);
  }

  const std::string& file() const { return leader_->file; }

 private:
  std::optional<Consensus> agree(const Anchors& anchors, const KnownPoints& known) const {
    const auto is_unlikely = [&](const Similarity& fit) { return looks_upward(fit); };
    auto direct = find_consensus(anchors, is_unlikely);
    const bool upright = direct && !looks_upward(direct->fit);
    Anchors exchanged = anchors;
    for (Anchor& anchor : exchanged) std::swap(anchor.known.x(), anchor.known.y());
    const auto mirrored = find_consensus(exchanged, is_unlikely);
    if (!mirrored || (upright && looks_upward(mirrored->fit))) return direct;
    // A deformed model may fit the mirror image of flat control a little better, so upright cameras get the benefit.
    const auto fitting = [&](const Anchors& all, const Similarity& fit) {
      return static_cast<std::size_t>(std::ranges::count_if(all, [&](const Anchor& anchor) {
        return anchor.misfit(fit) <= outlier_limit(mirrored->misfit, upright ? mirrored->radius : 0, anchor.sigma);
      }));
    };
    const std::size_t in_mirror = fitting(exchanged, mirrored->fit);
    const bool is_convincing = in_mirror >= (points_span_a_plane(anchors) ? 4U : 5U) &&
                               mirrored->misfit < outlier_limit(0, mirrored->radius, anchors[0].sigma);
    if (!is_convincing || (direct && fitting(anchors, direct->fit) >= in_mirror)) return direct;
    throw InputError(known.file, 0,
                     fmt::format("these coordinates are mirrored: {} of {} fit the model once x and y are exchanged. x "
                                 "is the easting or longitude and y the northing or latitude, so exchange the columns",
                                 in_mirror, anchors.size()));
  }

  [[noreturn]] void refuse(const Anchors& anchors, bool ambiguous) const {
    std::string cause;
    if (ambiguous) {
      cause = "these few marks fit the model in more than one position; mark three control points in a second image";
    } else if (can_place(anchors)) {
      cause = fmt::format(
          "no similarity brings the model onto these coordinates, since no majority of the {} places agrees; check the "
          "labels, the image names, the units and the order of x and y",
          anchors.size());
    } else {
      cause = fmt::format(
          "georeferencing needs three places that are not on one line, and there are {}{}. A place is an image "
          "position or a control point with a height; of points marked in one image only, it takes four",
          anchors.size(), anchors.size() < 3 || std::ranges::any_of(anchors, &Anchor::is_ray) ? "" : " on a line");
    }
    const auto disputed = std::ranges::find_if(control_.points, &KnownPoint::disputed);
    if (disputed != control_.points.end()) {
      cause += fmt::format(". The marks of {} (line {}) disagree, so it does not count", in_quotes(disputed->id),
                           disputed->line);
    }
    throw InputError(control_.points.empty() ? positions_.file : control_.file, 0, cause);
  }

  const KnownPoints& control_;
  const KnownPoints& positions_;
  std::span<const Vector3> views_;
  bool in_place_;
  const KnownPoints* leader_ = nullptr;
};

std::string likely_cause(const KnownPoint& point, const KnownPoints& known, const Similarity& fit, double limit) {
  const KnownPoint* nearest = nullptr;
  for (const KnownPoint& other : known.points) {
    const double misfit = misfit_at(other, point.in_model, fit);
    if (misfit < limit) nearest = &other, limit = misfit;
  }
  return nearest == nullptr ? "" : fmt::format(", and lies at the coordinates of {}", in_quotes(nearest->id));
}

void report_misfits(const KnownPoints& known, const Consensus& consensus, double typical, RecordSink& sink) {
  constexpr int kMostExplained = 100;
  std::vector<double> misfits, sigmas;
  int outliers = 0;
  for (const KnownPoint& point : known.points) {
    const double misfit = misfit_at(point, point.in_model, consensus.fit);
    if (point.check || !std::isfinite(misfit)) continue;
    const double sigma = std::hypot(point.sigma.norm(), consensus.fit.scale * point.blur);
    const double limit = outlier_limit(typical, consensus.radius, sigma);
    if (misfit <= limit) {
      misfits.push_back(misfit);
      sigmas.push_back(point.sigma.norm());
      continue;
    }
    sink.warn(point.warning(
        point.image == kNone ? "control_outlier" : "position_outlier",
        fmt::format("{}:{}: {} is {:.3f} m from where the others put it{}; correct the line, or let --snoop remove it",
                    known.file, point.line, in_quotes(point.id), misfit,
                    ++outliers > kMostExplained ? "" : likely_cause(point, known, consensus.fit, limit))));
  }
  if (misfits.empty()) return;
  const double misfit = upper_median(misfits), sigma = upper_median(sigmas);
  if (misfit < std::max(kPlausibleMisfit * consensus.radius, 3 * sigma)) return;
  sink.warn({"poor_fit", "", "",
             fmt::format("{}: the model misses half of these coordinates by {:.3f} m or more; check their labels, "
                         "sigmas and height datum, and the order of x and y",
                         known.file, misfit)});
}

}  // namespace

Similarity align_model(KnownPoints& control, const KnownPoints& positions, std::span<const Vector3> views,
                       bool in_place, RecordSink& sink) {
  Aligner aligner(control, positions, views, in_place);
  Consensus consensus = aligner.place();
  const double reach = outlier_limit(aligner.typical_misfit(control, consensus), consensus.radius, 0);
  find_wrong_marks(control, consensus.fit, std::max(reach, kLeastReach * consensus.radius));
  const auto lost_a_mark = [](const KnownPoint& point) {
    return std::ranges::any_of(point.marks, [](const ControlMark& mark) { return !mark.fault.empty(); });
  };
  if (std::ranges::any_of(control.points, lost_a_mark)) consensus = aligner.place();

  const KnownPoints unshifted = positions.shifted ? without_shifts(positions, consensus.fit) : KnownPoints();
  for (const KnownPoints* known :
       {static_cast<const KnownPoints*>(&control), positions.shifted ? &unshifted : &positions}) {
    report_misfits(*known, consensus, aligner.typical_misfit(*known, consensus), sink);
  }
  // A model fits the mirror image of flat control when turned over, and no figure tells the two apart.
  if (aligner.looks_upward(consensus.fit)) {
    sink.warn({"upside_down", "", "",
               fmt::format("{}: most cameras look upward once the model is on these coordinates; unless they should, "
                           "the coordinates are mirrored, so exchange x and y",
                           aligner.file())});
  }
  return aligner.drawn_to_control(consensus.fit);
}

}  // namespace quire
