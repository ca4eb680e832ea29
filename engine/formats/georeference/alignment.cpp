#include "engine/formats/georeference/alignment.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/model/symmetric_eigen.h"
#include "engine/network/start/median.h"
#include "engine/network/start/triples.h"
#include "quire/error.h"

namespace quire {
namespace {

using Anchors = std::vector<const KnownPoint*>;

/// With fewer points, a wrong one cannot be told from the others.
constexpr std::size_t kFewestToScreen = 5;
/// Shares of the points' radius: a deformation that a model may well have, and one that it cannot.
constexpr double kPlausibleMisfit = 0.02;
constexpr double kHopelessMisfit = 0.2;

void add_anchors(const KnownPoints& known, Anchors& anchors) {
  for (const KnownPoint& point : known.points) {
    if (point.has_height && !point.check && !point.outlier && point.in_model.allFinite()) anchors.push_back(&point);
  }
}

Vector3 model_centroid(const Anchors& anchors) {
  Vector3 sum = Vector3::Zero();
  for (const KnownPoint* point : anchors) sum += point->in_model;
  return sum / static_cast<double>(anchors.size());
}

/// The variances of the model's points along their principal axes, ascending.
Vector3 model_spread(const Anchors& anchors) {
  const Vector3 centroid = model_centroid(anchors);
  Matrix3 scatter = Matrix3::Zero();
  for (const KnownPoint* point : anchors)
    scatter += (point->in_model - centroid) * (point->in_model - centroid).transpose();
  return SymmetricEigen(scatter / static_cast<double>(anchors.size())).values;
}

bool spans_a_plane(const Anchors& anchors) {
  if (anchors.size() < 3) return false;
  const Vector3 spread = model_spread(anchors);
  return spread[1] > 4e-6 * spread[2];
}

/// The lever arms are in metres and do not scale, so they are taken off the targets with the last round's rotation.
Similarity fit_similarity(const Anchors& anchors) {
  Similarity fit{model_centroid(anchors)};
  for (int round = 0; round < 3; ++round) {
    const auto target = [&](const KnownPoint* point) -> Vector3 {
      return round == 0 ? point->position : point->position - fit.rotation * point->lever;
    };
    Vector3 middle = Vector3::Zero();
    for (const KnownPoint* point : anchors) middle += target(point) / static_cast<double>(anchors.size());
    Matrix3 m = Matrix3::Zero();
    double squares = 0;
    for (const KnownPoint* point : anchors) {
      m += (point->in_model - fit.centre) * (target(point) - middle).transpose();
      squares += (point->in_model - fit.centre).squaredNorm();
    }
    fit.rotation = best_rotation(m);
    fit.scale = (fit.rotation * m).trace() / squares;
    fit.translation = middle - fit.centre;
  }
  return fit;
}

/// In metres; horizontal only for a point without a height.
double misfit_of(const KnownPoint& point, const Similarity& fit) {
  const Vector3 offset = point.axes * (fit(point.in_model) + fit.rotation * point.lever - point.position);
  return point.has_height ? offset.norm() : offset.head<2>().norm();
}

/// The misfit that just over half of the points reach, not counting the three that any fit can meet.
double typical_misfit(const Anchors& anchors, const Similarity& fit) {
  std::vector<double> misfits;
  misfits.reserve(anchors.size());
  for (const KnownPoint* point : anchors) misfits.push_back(misfit_of(*point, fit));
  const auto rank = misfits.begin() + static_cast<std::ptrdiff_t>(std::min(anchors.size() / 2 + 1, anchors.size() - 1));
  std::nth_element(misfits.begin(), rank, misfits.end());
  return *rank;
}

/// Rousseeuw's least median of squares, from triples, scored on at most about 500 points.
Similarity fit_robustly(const Anchors& anchors) {
  Similarity best = fit_similarity(anchors);
  if (anchors.size() < kFewestToScreen) return best;
  Anchors some;
  for (std::size_t i = 0; i < anchors.size(); i += anchors.size() / 500 + 1) some.push_back(anchors[i]);
  double least = typical_misfit(some, best);
  for (const auto& [i, j, k] : index_triples(some.size(), 300)) {
    const Anchors triple = {some[i], some[j], some[k]};
    if (!spans_a_plane(triple)) continue;
    const Similarity fit = fit_similarity(triple);
    const double misfit = typical_misfit(some, fit);
    if (misfit < least) best = fit;
    least = std::min(least, misfit);
  }
  return best;
}

/// Control and positions are screened apart, since the two often differ by a common offset.
void screen(KnownPoints& known, const Similarity& fit, double radius) {
  Anchors located;
  for (KnownPoint& point : known.points) {
    point.outlier = false;
    if (!point.check && point.in_model.allFinite()) located.push_back(&point);
  }
  if (located.size() < kFewestToScreen) return;
  const double limit = std::max(6 * typical_misfit(located, fit), kPlausibleMisfit * radius);
  for (KnownPoint& point : known.points) {
    point.outlier = !point.check && misfit_of(point, fit) > std::max(limit, 5 * point.sigma.norm());
  }
}

void report_misfits(const KnownPoints& known, const Similarity& fit, double radius, RecordSink& sink) {
  std::vector<double> misfits, sigmas;
  for (const KnownPoint& point : known.points) {
    const double misfit = misfit_of(point, fit);
    if (point.outlier) {
      const bool is_control = point.image == kNone;
      sink.warn(point.warning(is_control ? "control_outlier" : "position_outlier",
                              fmt::format("{}:{}: it is {:.3f} m from where the others put it, and {}", known.file,
                                          point.line, misfit, is_control ? "becomes a check point" : "is left out")));
    } else if (!point.check && std::isfinite(misfit)) {
      misfits.push_back(misfit);
      sigmas.push_back(point.sigma.norm());
    }
  }
  if (misfits.empty()) return;
  const double misfit = upper_median(misfits), sigma = upper_median(sigmas);
  if (misfit < std::max(kPlausibleMisfit * radius, 3 * sigma)) return;
  sink.warn(
      {"poor_fit", "", "",
       fmt::format("{}: the model misses half of these coordinates by {:.3f} m or more; check their labels, sigmas "
                   "and height datum",
                   known.file, misfit)});
}

}  // namespace

Similarity align_model(KnownPoints& control, KnownPoints& positions, RecordSink& sink) {
  const std::string& file = control.points.empty() ? positions.file : control.file;
  const auto choose_anchors = [&] {
    Anchors anchors;
    add_anchors(control, anchors);
    if (!spans_a_plane(anchors)) add_anchors(positions, anchors);
    if (spans_a_plane(anchors)) return anchors;
    throw InputError(
        file, 0,
        fmt::format("georeferencing needs three places that are not on one line, and there are {}{}. A place "
                    "is an image position or a control point marked in two images, with a height",
                    anchors.size(), anchors.size() < 3 ? "" : " on a line"));
  };
  Anchors anchors = choose_anchors();
  Similarity fit = fit_robustly(anchors);
  double radius = 0;
  for (int round = 0; round < 2; ++round) {
    radius = fit.scale * std::sqrt(model_spread(anchors).sum());
    screen(control, fit, radius);
    screen(positions, fit, radius);
    anchors = choose_anchors();
    fit = fit_similarity(anchors);
  }
  const double misfit = typical_misfit(anchors, fit);
  if (!(fit.scale > 0 && misfit < std::max(kHopelessMisfit * radius, 3 * anchors[0]->sigma.norm()))) {
    throw InputError(file, 0,
                     fmt::format("no similarity brings the model onto these coordinates, which it misses by {:.3f} m; "
                                 "check the labels, the image names and the order of x and y",
                                 misfit));
  }
  report_misfits(control, fit, radius, sink);
  report_misfits(positions, fit, radius, sink);
  return fit;
}

}  // namespace quire
