#include "engine/statistics/fixed_points.h"

#include "engine/model/globe.h"
#include "engine/model/symmetric_eigen.h"
#include "engine/network/cluster_equations.h"
#include "engine/network/extra_columns.h"
#include "engine/statistics/testing.h"

namespace quire {
namespace {

constexpr std::size_t kTestedPoints = 8;

struct FixedCandidate {
  std::string id;
  Triple given;
  Vector3 point;
  std::uint32_t object;  // kNone for a point that is no object.
  std::uint32_t rays;
  double sight;
  double squares = 0;
  std::optional<Matrix3> compass;  // If `given` goes along east, north and up: those axes.
};

Triple fixed_coordinates(const Track& track) {
  Triple given{kAbsent, kAbsent, kAbsent};
  for (int axis = 0; axis < 3 && track.role != PointRole::check; ++axis) {
    if (track.sigma(axis) == 0) given[axis] = track.given[axis];
  }
  return given;
}

bool has_fixed_coordinate(const Track& track) {
  return track.has_sigma && !Eigen::Array3d(fixed_coordinates(track).data()).isNaN().all();
}

std::vector<FixedCandidate> choose_candidates(Runtime& runtime, const Lineariser& lineariser) {
  const Network& network = lineariser.problem().network;
  std::vector<FixedCandidate> chosen;
  std::map<std::uint32_t, FixedCandidate> tied;
  const auto offer = [&](FixedCandidate candidate) {
    const auto is_less = [&](const FixedCandidate& other) { return other.squares < candidate.squares; };
    chosen.insert(std::find_if(chosen.begin(), chosen.end(), is_less), std::move(candidate));
    if (chosen.size() > kTestedPoints) chosen.pop_back();
  };
  for_each_track(runtime, lineariser, anchored_strips(lineariser.problem()), [&](const TrackPlace& place) {
    if (!has_fixed_coordinate(place.track)) return;
    const auto rays = place.track.rays();
    const double sight = rays.empty() ? 0 : (lineariser.views()[rays[0].image].centre - place.point).norm();
    FixedCandidate candidate{std::string(place.track.id()),
                             fixed_coordinates(place.track),
                             place.point,
                             place.track.object,
                             place.track.ray_count,
                             sight,
                             lineariser.cost_of(place.track, place.point, place.verdicts).vtpv};
    if (place.track.tied() && network.objects[place.track.object].compass)
      candidate.compass = compass_at(network.globe, place.point);
    place.track.tied() ? void(tied.emplace(place.track.object, candidate)) : offer(candidate);
  });
  if (tied.empty()) return chosen;
  for_each_item(runtime, lineariser, [&](const ItemPlace& item) {
    for_each_object_of(network, item, [&](std::uint32_t object) {
      if (const auto point = tied.find(object); point != tied.end() && !item.verdict.out())
        point->second.squares += lineariser.read(item).square();
    });
  });
  for (auto& [object, candidate] : tied) offer(std::move(candidate));
  return chosen;
}

// The whitened derivatives of an observation's rows by the candidate's coordinates, or zero.
Matrix3 derivatives_by(const FixedCandidate& candidate, const Lineariser& lineariser, const Item& item,
                       const TrackPlace* place) {
  const Tag tag = item.tag;
  Matrix3 by_point = Matrix3::Zero();
  if (tag.kind == Tag::ray && place->track.id() == candidate.id) {
    const Ray& ray = place->track.rays()[tag.index];
    const View view = lineariser.views().of(place->track, ray);
    Pair residual;
    ProjectionDerivatives by;
    view.model->residual(view.intrinsics, *view.sensor, view.in_camera(place->point).data(), ray.measured.data(),
                         residual.data(), &by);
    by_point.topRows<2>() = Eigen::Map<const Eigen::Matrix<double, 2, 3>>(&by.by_q[0][0]) * view.camera_from_object;
    return lineariser.read(ray, residual).whitening() * by_point;
  }
  if (tag.kind != Tag::measurement) return by_point;
  const Network& network = lineariser.problem().network;

  const Measurement& measurement = item.measurement;
  const auto at = std::find(measurement.objects.begin(), measurement.objects.end(), candidate.object);
  if (at == measurement.objects.end()) return by_point;
  MeasurementResidual evaluated;
  evaluate_measurement(network, lineariser.estimate().values, measurement, evaluated);
  const ObjectDerivatives& own = evaluated.derivatives[at - measurement.objects.begin()];
  by_point.topRows(own.rows()) = own;
  return lineariser.read(item).whitening() * by_point;
}

// Rows that each member has whitened alone become those of the cluster's equations.
void whiten_together(const ClusterWhitening& whitening, Eigen::Index first_row, Eigen::MatrixXd& rows) {
  DenseRows plain(whitening.w.rows(), rows.cols());
  Eigen::Index at = first_row;
  for (const ClusterWhitening::Member& member : whitening.members) {
    const int count = member.reading.rows;
    plain.middleRows(member.first, count) =
        member.reading.lower().topLeftCorner(count, count).lazyProduct(rows.middleRows(at, count)) / member.weight;
    at += count;
  }
  const DenseRows whitened = dense_times(whitening.w, plain);
  for (const ClusterWhitening::Member& member : whitening.members) {
    rows.middleRows(first_row, member.reading.rows) =
        member.weight * whitened.middleRows(member.first, member.reading.rows);
    first_row += member.reading.rows;
  }
}

FixedPointTest test_one(const FixedCandidate& candidate, const Matrix3& alone, const Matrix3& reduced,
                        const Vector3& gradient) {
  FixedPointTest test{.id = candidate.id, .given = candidate.given, .rays = candidate.rays, .sight = candidate.sight};
  const SymmetricEigen eigen(reduced);
  Vector3 shift = Vector3::Zero();
  for (int i = 0; i < 3; ++i) {
    if (!(eigen.values[i] > 1e-7 * alone.trace())) continue;
    const double along = eigen.vectors.col(i).dot(gradient);
    test.gain += along * along / eigen.values[i];
    shift -= eigen.vectors.col(i) * along / eigen.values[i];
    ++test.freedom;
  }
  // The point lies where it was fixed, and only along its fixed axes does it shift.
  for (int axis = 0; axis < 3 && candidate.compass; ++axis)
    test.compass |= std::isnan(candidate.given[axis]) ? 0 : 1 << axis;
  if (candidate.compass) test.given = {candidate.point.x(), candidate.point.y(), candidate.point.z()};
  const Vector3 found = candidate.point + (candidate.compass ? Vector3(candidate.compass->transpose() * shift) : shift);
  test.found = {found.x(), found.y(), found.z()};
  return test;
}

}  // namespace

bool FixedPointTest::is_to_blame(double largest_w, double vtpv, std::int64_t redundancy, double alpha) const {
  // An observation of the point is part of this hypothesis. So what is tested is the gain beyond that of the worst one.
  const double beyond = gain - largest_w * largest_w;
  return chance_of_gain(gain, freedom, vtpv, redundancy) < alpha && beyond > 1e-6 * gain &&
         chance_of_gain(beyond, std::max(freedom - 1, 1), vtpv - largest_w * largest_w, redundancy - 1) < alpha;
}

bool FixedPointTest::is_gross(double vtpv, std::int64_t redundancy) const {
  constexpr double kNoChance = 1e-7, kLeastGain = 25;
  constexpr double kGrossSigmas = 6, kGrossAngle = 0.003;  // Either, as the miss of each ray.
  if (!(chance_of_gain(gain, freedom, vtpv, redundancy) < kNoChance && gain > kLeastGain)) return false;
  const double variance = (vtpv - gain) / static_cast<double>(std::max<std::int64_t>(redundancy - freedom, 1));
  const Vector3 off = Vector3(given.data()) - Vector3(found.data());
  return gain > 2 * rays * kGrossSigmas * kGrossSigmas * variance || zero_if_absent(off).norm() > kGrossAngle * sight;
}

std::optional<FixedPointTest> test_fixed_points(Runtime& runtime, const Lineariser& lineariser,
                                                const ReducedSystem& system,
                                                const std::function<double(double gain)>& margin) {
  const std::vector<FixedCandidate> candidates = choose_candidates(runtime, lineariser);
  std::vector<FixedPointTest> tests;
  // A few at a time, if their columns would take much of the memory.
  const std::size_t point_bytes = 6 * sizeof(double) * (lineariser.problem().grid.unknowns() + 1);
  const std::size_t together = std::max<std::size_t>(runtime.budget().limit() / 16 / point_bytes, 1);
  for (std::size_t first = 0; first < candidates.size(); first += together) {
    const auto some = std::span(candidates).subspan(first, std::min(together, candidates.size() - first));
    const auto fill = [&](const StripWork& work, const TrackPlace* place, Eigen::MatrixXd& rows) {
      for (const Equations::Observation& observation : work.equations.observations) {
        const Item item = lineariser.problem().item(Tag::of(observation.tag));
        for (std::size_t k = 0; k < some.size(); ++k) {
          Matrix3 by_point = derivatives_by(some[k], lineariser, item, place);
          if (some[k].compass) by_point *= some[k].compass->transpose();
          for (int axis = 0; axis < 3; ++axis) {
            if (std::isnan(some[k].given[axis])) continue;
            rows.col(3 * k + axis).segment(observation.first_row, observation.rows) =
                observation.weight * by_point.col(axis).head(observation.rows);
          }
        }
      }
      for_each_cluster(lineariser, work.strip, [&](std::uint32_t item, const ClusterWhitening& whitening) {
        whiten_together(whitening, work.equations.observations[item].first_row, rows);
      });
    };
    ExtraColumns columns(runtime, lineariser, {anchored_strips(lineariser.problem()), has_fixed_coordinate},
                         static_cast<int>(3 * some.size()), fill);
    const ExtraColumns::Solved solved = columns.solve(system);
    for (std::size_t k = 0; k < some.size(); ++k) {
      tests.push_back(test_one(some[k], columns.moments().block<3, 3>(3 * k, 3 * k),
                               solved.moments.block<3, 3>(3 * k, 3 * k), solved.gradient.segment<3>(3 * k)));
    }
  }
  std::stable_sort(tests.begin(), tests.end(), [](const auto& a, const auto& b) { return a.gain > b.gain; });
  if (tests.empty() || tests[0].freedom == 0) return std::nullopt;
  if (tests.size() > 1 && tests[1].gain > tests[0].gain - margin(tests[0].gain)) tests[0].rival = tests[1].id;
  return tests[0];
}

}  // namespace quire
