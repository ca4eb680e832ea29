#include "engine/formats/georeference/consensus.h"

#include <algorithm>
#include <random>
#include <set>

#include "engine/network/start/median.h"
#include "engine/network/start/triples.h"

namespace quire {
namespace {

/// A share of the places' radius by which no model is deformed.
constexpr double kHopelessMisfit = 0.2;
constexpr std::size_t kMostScored = 500;
constexpr std::size_t kMostTriples = 300;
constexpr int kRayDraws = 150;

/// Any similarity can meet seven equations, so a majority must have more.
struct Majority {
  std::size_t anchors;
  int equations;
};

double majority_misfit(std::span<const Anchor> anchors, const Similarity& fit, Majority majority) {
  std::vector<std::pair<double, int>> misfits;
  misfits.reserve(anchors.size());
  for (const Anchor& anchor : anchors) misfits.emplace_back(anchor.misfit(fit), anchor.equations());
  std::sort(misfits.begin(), misfits.end());
  int equations = 0;
  for (std::size_t i = 0; i < misfits.size(); ++i) {
    equations += misfits[i].second;
    if (i + 1 >= majority.anchors && equations >= majority.equations) return misfits[i].first;
  }
  return misfits.back().first;
}

double median_over(std::span<const Anchor> anchors, const auto& figure) {
  std::vector<double> values;
  values.reserve(anchors.size());
  for (const Anchor& anchor : anchors) values.push_back(figure(anchor));
  return upper_median(std::move(values));
}

std::vector<Similarity> candidate_fits(std::span<const Anchor> anchors) {
  std::vector<Similarity> fits;
  const std::vector<Anchor> points = points_among(anchors);
  if (points_span_a_plane(points)) fits.push_back(fit_to_points(points));
  for (const auto& [i, j, k] : index_triples(points.size(), kMostTriples)) {
    const std::array triple = {points[i], points[j], points[k]};
    if (points_span_a_plane(triple)) fits.push_back(fit_to_points(triple));
  }
  if (points.size() < anchors.size() && (points.size() < 6 || fits.empty())) {
    std::ranges::copy(fits_to_rays(anchors), std::back_inserter(fits));
    std::mt19937 random(1);
    std::set<std::set<std::size_t>> drawn;
    for (int draw = 0; draw < kRayDraws && anchors.size() > 4; ++draw) {
      std::set<std::size_t> indices;
      while (indices.size() < 4) indices.insert(random() % anchors.size());
      std::vector<Anchor> four;
      four.reserve(4);
      for (const std::size_t index : indices) four.push_back(anchors[index]);
      if (!drawn.insert(indices).second || !can_place(four)) continue;
      std::ranges::copy(fits_to_rays(four), std::back_inserter(fits));
    }
  }
  // Positions that repeat one fix would be met by a model shrunk to a point.
  std::erase_if(fits, [](const Similarity& fit) { return !(fit.scale > 0 && std::isfinite(fit.scale)); });
  return fits;
}

class ConsensusSearch {
 public:
  ConsensusSearch(std::span<const Anchor> anchors, const std::function<bool(const Similarity&)>& is_unlikely)
      : all_(anchors),
        radius_(radius_of(anchors)),
        sigma_(median_over(anchors, [](const Anchor& anchor) { return anchor.sigma; })) {
    for (std::size_t i = 0; i < all_.size(); i += all_.size() / kMostScored + 1) some_.push_back(all_[i]);
    fits_ = candidate_fits(some_);
    // The few anchors that span a plane may be missing from the sample.
    if (points_span_a_plane(all_) && some_.size() < all_.size()) fits_.push_back(fit_to_points(all_));
    for (const Similarity& fit : fits_) handicaps_.push_back(is_unlikely(fit) ? kPlausibleMisfit * radius_ : 0);
  }

  std::optional<Consensus> run() const {
    if (fits_.empty()) return {};
    // A bare majority of few anchors may agree by chance, so it counts only if it fits well, and far better than more.
    Majority majority{some_.size() / 2 + 2, 12};
    double typical = least_misfit(majority);
    const Majority bare{some_.size() / 2 + 1, 9};
    const double closer = least_misfit(bare);
    if (typical > plausible() && closer < plausible() && (typical > 10 * closer || typical > hopeless())) {
      majority = bare;
      typical = closer;
    }
    Consensus consensus{best_within(outlier_limit(typical, radius_, sigma_)), radius_, typical};
    for (int round = 0; round < 3; ++round) {
      std::vector<Anchor> agreeing;
      std::copy_if(all_.begin(), all_.end(), std::back_inserter(agreeing), [&](const Anchor& anchor) {
        return anchor.misfit(consensus.fit) <= std::min(outlier_limit(consensus.misfit, radius_, anchor.sigma),
                                                        std::max(2 * hopeless(), 5 * anchor.sigma));
      });
      consensus.fit = refined_fit(agreeing, consensus.fit);
      consensus.misfit = majority_misfit(some_, consensus.fit, majority);
    }
    if (!(consensus.fit.scale > 0 && consensus.misfit < hopeless())) return {};
    consensus.ambiguous = has_rival(consensus, majority);
    return consensus;
  }

 private:
  double plausible() const { return std::max(kPlausibleMisfit * radius_, 3 * sigma_); }
  double hopeless() const { return std::max(kHopelessMisfit * radius_, 3 * sigma_); }

  const Similarity& cheapest(const auto& cost) const {
    std::vector<double> costs(fits_.size());
    for (std::size_t i = 0; i < fits_.size(); ++i) costs[i] = cost(fits_[i]) + handicaps_[i];
    return fits_[std::min_element(costs.begin(), costs.end()) - costs.begin()];
  }

  double least_misfit(Majority majority) const {
    const auto misfit = [&](const Similarity& fit) { return majority_misfit(some_, fit, majority); };
    return misfit(cheapest(misfit));
  }

  const Similarity& best_within(double limit) const {
    limit = std::min(limit, 2 * hopeless());
    return cheapest([&](const Similarity& fit) {
      double sum = 0;
      for (const Anchor& anchor : some_) sum += std::min(anchor.misfit(fit), limit);
      return 2 * sum;  // So that the handicap never outweighs one more anchor.
    });
  }

  /// Points that span a plane have one fit, but a few rays may have several.
  bool has_rival(const Consensus& consensus, Majority majority) const {
    if (points_span_a_plane(all_)) return false;
    for (std::size_t i = 0; i < fits_.size(); ++i) {
      const bool is_far = (fits_[i].rotation - consensus.fit.rotation).norm() > 0.3;
      if (is_far && handicaps_[i] == 0 && majority_misfit(some_, fits_[i], majority) < 2 * consensus.misfit + sigma_) {
        return true;
      }
    }
    return false;
  }

  std::span<const Anchor> all_;
  double radius_;
  double sigma_;
  std::vector<Anchor> some_;
  std::vector<Similarity> fits_;
  std::vector<double> handicaps_;
};

}  // namespace

double radius_of(std::span<const Anchor> anchors) {
  Vector3 middle;
  for (int axis = 0; axis < 3; ++axis) middle[axis] = median_over(anchors, [&](auto& a) { return a.known[axis]; });
  return median_over(anchors, [&](const Anchor& anchor) { return (anchor.known - middle).norm(); });
}

double outlier_limit(double typical_misfit, double radius, double sigma) {
  return std::max({6 * typical_misfit, kPlausibleMisfit * radius, 5 * sigma});
}

std::optional<Consensus> find_consensus(std::span<const Anchor> anchors,
                                        const std::function<bool(const Similarity&)>& is_unlikely) {
  return ConsensusSearch(anchors, is_unlikely).run();
}

}  // namespace quire
