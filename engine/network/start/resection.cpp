#include "engine/network/start/resection.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "engine/model/trajectory.h"
#include "engine/network/start/median.h"
#include "engine/network/start/triples.h"

namespace quire {
namespace {

constexpr std::size_t kMostTriples = 400;  // Finds three inliers among 70% outliers, but for one time in 50,000.
constexpr std::size_t kFewestTriples = 35;
constexpr std::size_t kPosesRefined = 6;
constexpr double kWidestMiss = 0.1;  // Leaves room for a guessed focal length and unknown distortion.

struct PoseCandidate {
  CameraPose pose;
  double cost = 0;
  double limit = 0;  ///< The squared miss at which a sighting becomes an outlier.
  std::vector<std::uint32_t> inliers;
};

/// Works on points reduced to their median.
class Resector {
 public:
  explicit Resector(std::span<const Sighting> sightings) {
    for (const Sighting& sighting : sightings) {
      if (sighting.direction.allFinite() && sighting.point.allFinite()) sightings_.push_back(sighting);
    }
    if (sightings_.empty()) return;
    Vector3 middle;
    for (int axis = 0; axis < 3; ++axis) {
      origin_[axis] = median_of([&](const Sighting& s) { return s.point[axis]; });
      middle[axis] = median_of([&](const Sighting& s) { return s.direction[axis]; });
    }
    for (Sighting& sighting : sightings_) sighting.point -= origin_;
    limit_ =
        kWidestMiss * kWidestMiss * median_of([&](const Sighting& s) { return (s.direction - middle).squaredNorm(); });
  }

  Resection solve() const {
    if (sightings_.size() < 3) return {.cause = "it sees fewer than three known points"};
    std::vector<PoseCandidate> candidates = sample();
    if (candidates.empty()) return {.cause = "its known points lie on a line, or no pose sees them as measured"};
    const std::size_t needed = std::max(std::min<std::size_t>(sightings_.size(), 4), 3 + sightings_.size() / 4);
    for (PoseCandidate& candidate : candidates) refine(candidate);
    std::erase_if(candidates, [&](const PoseCandidate& c) { return c.inliers.size() < needed; });
    if (candidates.empty()) return {.cause = "too few of its known points agree on a pose"};

    // Costs compare only under one limit: that of the candidate that does best under the wide one.
    rank(candidates, limit_);
    rank(candidates, candidates[0].limit);
    const PoseCandidate& best = candidates[0];
    if (!is_determined(best)) return {.cause = "its known points lie on a line or too close together"};
    const auto count = static_cast<double>(best.inliers.size());
    const double squares = inlier_cost(best.pose, best.inliers);
    Resection result{Resection::Status::found, {}, {best.pose.rotation, best.pose.centre + origin_}};

    // A rival must lose by a clear margin. Few points say little about the noise, hence the floor under the variance.
    const double variance = std::max(squares / std::max(1.0, 2 * count - 6), limit_ * 1e-5);
    for (auto rival = candidates.begin() + 1; rival != candidates.end(); ++rival) {
      if (rival->cost > best.cost + 10 * variance || has_alike({candidates.begin(), rival}, rival->pose)) continue;
      result.status = Resection::Status::ambiguous;
      result.cause = "several poses fit its known points equally well";
    }
    return result;
  }

 private:
  using Matrix6 = Eigen::Matrix<double, 6, 6>;
  using Vector6 = Eigen::Matrix<double, 6, 1>;

  double median_of(const auto& figure) const {
    std::vector<double> values(sightings_.size());
    std::transform(sightings_.begin(), sightings_.end(), values.begin(), figure);
    return upper_median(std::move(values));
  }

  double capped_cost(const CameraPose& pose, double limit) const {
    double cost = 0;
    for (const Sighting& sighting : sightings_) cost += std::min(limit, squared_miss(pose, sighting));
    return cost;
  }

  double inlier_cost(const CameraPose& pose, const std::vector<std::uint32_t>& inliers) const {
    double cost = 0;
    for (const std::uint32_t i : inliers) cost += squared_miss(pose, sightings_[i]);
    return cost;
  }

  std::vector<std::uint32_t> within(const CameraPose& pose, double limit) const {
    std::vector<std::uint32_t> inliers;
    for (std::uint32_t i = 0; i < sightings_.size(); ++i) {
      if (squared_miss(pose, sightings_[i]) < limit) inliers.push_back(i);
    }
    return inliers;
  }

  void rank(std::vector<PoseCandidate>& candidates, double limit) const {
    for (PoseCandidate& candidate : candidates) candidate.cost = capped_cost(candidate.pose, limit);
    std::stable_sort(candidates.begin(), candidates.end(),
                     [](const auto& a, const auto& b) { return a.cost < b.cost; });
  }

  static bool has_alike(std::span<const PoseCandidate> candidates, const CameraPose& pose) {
    return std::any_of(candidates.begin(), candidates.end(), [&](const PoseCandidate& other) {
      return (other.pose.rotation - pose.rotation).norm() < 0.1 &&
             (other.pose.centre - pose.centre).norm() < 0.1 * pose.centre.norm();
    });
  }

  std::vector<PoseCandidate> sample() const {
    std::vector<PoseCandidate> all;
    double share = 0;  // Of inliers, at the least.
    std::size_t tried = 0;
    for (const auto& [i, j, k] : index_triples(sightings_.size(), kMostTriples)) {
      const Sighting &a = sightings_[i], &b = sightings_[j], &c = sightings_[k];
      for (const CameraPose& pose :
           three_point_poses({a.direction, b.direction, c.direction}, {a.point, b.point, c.point})) {
        all.push_back({pose});
        share = std::max(share, 1 - capped_cost(pose, limit_) / (limit_ * static_cast<double>(sightings_.size())));
      }
      if (++tried >= kFewestTriples && std::pow(1 - share * share * share, tried) < 1e-6) break;
    }
    rank(all, limit_);
    std::vector<PoseCandidate> distinct;
    for (const PoseCandidate& candidate : all) {
      if (distinct.size() < kPosesRefined && !has_alike(distinct, candidate.pose)) distinct.push_back(candidate);
    }
    return distinct;
  }

  /// For a turn of the points about their origin and a shift, both in camera axes. These two stay well apart when the
  /// camera is far away, unlike a turn and a shift of the camera.
  void normal_equations(const PoseCandidate& candidate, Matrix6& normal, Vector6& right) const {
    normal.setZero();
    right.setZero();
    const Matrix3 camera_from_object = candidate.pose.rotation.transpose();
    for (const std::uint32_t i : candidate.inliers) {
      const Vector3 q = camera_from_object * (sightings_[i].point - candidate.pose.centre);
      const Vector3 unit = q.normalized();
      const Matrix3 by_q = (Matrix3::Identity() - unit * unit.transpose()) / q.norm();
      Eigen::Matrix<double, 3, 6> jacobian;
      jacobian << -by_q * cross_matrix(camera_from_object * sightings_[i].point), by_q;
      normal += jacobian.transpose() * jacobian;
      right += jacobian.transpose() * (sightings_[i].direction - unit);
    }
  }

  /// Levenberg-Marquardt on the inliers.
  void fit(PoseCandidate& candidate) const {
    double cost = inlier_cost(candidate.pose, candidate.inliers);
    double damping = 1e-6;
    for (int iteration = 0; iteration < 40 && damping < 1e4; ++iteration) {
      Matrix6 normal;
      Vector6 right;
      normal_equations(candidate, normal, right);
      normal.diagonal() *= 1 + damping;
      const Vector6 step = normal.ldlt().solve(right);
      if (!(step.dot(right) > 1e-8 * cost + 1e-28)) return;
      CameraPose next;
      next.rotation = candidate.pose.rotation * rotation_from_vector(-step.head<3>());
      next.centre = next.rotation * (candidate.pose.rotation.transpose() * candidate.pose.centre - step.tail<3>());
      const double next_cost = inlier_cost(next, candidate.inliers);
      damping *= next_cost < cost ? 0.1 : 30;
      if (next_cost < cost) {
        candidate.pose = next;
        cost = next_cost;
      }
    }
  }

  /// Fits and chooses inliers in turn. With enough points to tell, the limit narrows to four times the median miss.
  void refine(PoseCandidate& candidate) const {
    candidate.limit = limit_;
    for (int round = 0; round < 5; ++round) {
      std::vector<std::uint32_t> inliers = within(candidate.pose, candidate.limit);
      if (inliers == candidate.inliers) return;
      candidate.inliers = std::move(inliers);
      if (candidate.inliers.size() < 3) return;
      fit(candidate);
      if (candidate.inliers.size() < 8) continue;
      std::vector<double> misses;
      misses.reserve(candidate.inliers.size());
      for (const std::uint32_t i : candidate.inliers) misses.push_back(squared_miss(candidate.pose, sightings_[i]));
      candidate.limit = std::clamp(16 * upper_median(std::move(misses)), limit_ * 1e-3, limit_);
    }
  }

  /// Points on a line leave the turn about it free.
  bool is_determined(const PoseCandidate& candidate) const {
    Vector3 mean = Vector3::Zero();
    for (const std::uint32_t i : candidate.inliers) mean += sightings_[i].point;
    mean /= static_cast<double>(candidate.inliers.size());
    Matrix3 scatter = Matrix3::Zero();
    for (const std::uint32_t i : candidate.inliers) {
      const Vector3 offset = (sightings_[i].point - mean).normalized();
      scatter += offset * offset.transpose();
    }
    const double trace = scatter.trace();
    return trace * trace - scatter.squaredNorm() > 1e-5 * trace * trace;  // Twice the eigenvalues' pairwise products.
  }

  std::vector<Sighting> sightings_;
  Vector3 origin_ = Vector3::Zero();
  double limit_ = 0;
};

}  // namespace

Resection resect(std::span<const Sighting> sightings) { return Resector(sightings).solve(); }

std::array<double, 6> pose_values(const Network& network, std::span<const double> values, const Image& image,
                                  const CameraPose& camera) {
  auto [rotation, centre] = camera;
  if (network.body != kNone) {
    const Matrix3 body_from_icrf(body_at(network, values, image.time).body_from_icrf.data());
    rotation = body_from_icrf.transpose() * rotation;
    centre = body_from_icrf.transpose() * centre;
  }
  if (image.mount != kNone) {
    rotation = rotation * rotation_of(network, values, image.mount).transpose();
    centre -= rotation * Vector3(&values[network.objects[image.mount].first]);
  }
  if (!rotation.allFinite() || !centre.allFinite()) return {kAbsent, kAbsent, kAbsent, kAbsent, kAbsent, kAbsent};
  const Object& pose = network.objects[image.pose];
  Vector3 near(&values[pose.first + 3]);
  near = near.array().isNaN().select(angles_from_rotation(rotation, pose.order), near);
  const Vector3 angles = angles_near(rotation, near, pose.order);
  return {centre.x(), centre.y(), centre.z(), angles.x(), angles.y(), angles.z()};
}

}  // namespace quire
