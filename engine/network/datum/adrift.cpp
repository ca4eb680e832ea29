// Random values for the singular unknowns give a vector z with N·z = 0. The main part of a component follows one
// similarity in z, and whatever does not follow that is adrift.
#include "engine/network/datum/adrift.h"

#include "engine/model/symmetric_eigen.h"
#include "engine/network/extra_columns.h"
#include "engine/network/start/triples.h"

namespace quire {
namespace {

// An object's rows of z and G, in units of its own precision.
struct Drift {
  std::uint32_t object;
  Eigen::VectorXd z;
  MotionMatrix generators;
};

void mark_adrift(std::span<const Drift> drifts, std::vector<std::uint8_t>& adrift) {
  constexpr std::size_t kTriples = 30;
  double tolerance = 0;
  for (const Drift& drift : drifts) tolerance = std::max(tolerance, 1e-5 * drift.z.norm());
  const auto strays = [&](const Drift& drift, const MotionVector& motion) {
    return (drift.z - drift.generators.lazyProduct(motion)).norm() > tolerance;
  };
  const auto count_strays = [&](const MotionVector& motion) {
    return std::count_if(drifts.begin(), drifts.end(), [&](const Drift& drift) { return strays(drift, motion); });
  };
  MotionVector best = MotionVector::Zero();
  auto fewest = count_strays(best);
  for (const auto& triple : index_triples(drifts.size(), kTriples)) {
    MotionSquare normal = MotionSquare::Zero();
    MotionVector right = MotionVector::Zero();
    for (const std::size_t i : triple) {
      normal += drifts[i].generators.transpose().lazyProduct(drifts[i].generators);
      right += drifts[i].generators.transpose().lazyProduct(drifts[i].z);
    }
    const MotionVector motion = SymmetricEigen(normal).solve(right, 1e-14);
    if (const auto count = count_strays(motion); count < fewest) fewest = count, best = motion;
  }
  if (2 * static_cast<std::size_t>(fewest) >= drifts.size()) return;  // There is no main part.
  for (const Drift& drift : drifts) adrift[drift.object] = strays(drift, best);
}

}  // namespace

std::vector<std::uint8_t> find_adrift(Runtime& runtime, const Lineariser& lineariser, const FreeMotions& motions,
                                      const ReducedSystem& system, std::span<const double> diagonal) {
  const Problem& problem = lineariser.problem();
  const Network& network = problem.network;
  const auto is_free = [&](std::uint32_t object) {
    const std::uint32_t component = problem.unknowns.places[object].component;
    return traits_of(network.objects[object].kind).placed && component != kNone &&
           motions.components[component].defect > 0;
  };
  runtime.budget().make_room(16 * diagonal.size() + 2 * network.objects.size(), "for the datum");
  RowMajorMatrix z = RowMajorMatrix::Zero(problem.grid.unknowns(), 1);
  std::vector<std::uint8_t> seeded(network.objects.size());
  std::minstd_rand random;  // Unseeded: every run must give the same answer.
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    for (std::uint32_t i = 0; is_free(object) && i < problem.unknowns.places[object].count; ++i) {
      const std::uint32_t unknown = problem.unknowns.first_unknown(problem.grid, object) + i;
      if (system.pivots()[unknown] != Pivot::singular || diagonal[unknown] == 0) continue;
      z(unknown, 0) = (1 + static_cast<double>(random()) / std::minstd_rand::max()) / std::sqrt(diagonal[unknown]);
      seeded[object] = 1;
    }
  }
  if (z.isZero(0)) return {};

  const auto meets_seed = [&](const Track& track) {
    const auto rays = track.rays();
    return (track.tied() && seeded[track.object] != 0) || std::any_of(rays.begin(), rays.end(), [&](const Ray& ray) {
             return seeded[network.images[ray.image].pose];
           });
  };
  const auto fill = [&](const StripWork& work, const TrackPlace* /*place*/, Eigen::MatrixXd& rows) {
    rows = design_times(work.equations, problem.grid, z);
  };
  z -= ExtraColumns(runtime, lineariser, {every_strip, meets_seed}, 1, fill).solve(system).response;

  runtime.budget().make_room(512 * network.objects.size(), "for the datum");
  const NetworkMotions generators(problem, lineariser.estimate().values);
  std::map<std::uint32_t, std::vector<Drift>> components;
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    if (!is_free(object)) continue;
    const Unknowns::Place& place = problem.unknowns.places[object];
    const std::uint32_t first = problem.unknowns.first_unknown(problem.grid, object);
    const Eigen::VectorXd weights = Eigen::Map<const Eigen::VectorXd>(&diagonal[first], place.count).cwiseSqrt();
    components[place.component].push_back(
        {object, weights.cwiseProduct(z.col(0).segment(first, place.count)),
         weights.asDiagonal() * generators.open_of(object, motions.components[place.component])});
  }
  std::vector<std::uint8_t> adrift(network.objects.size());
  for (const auto& [component, drifts] : components) mark_adrift(drifts, adrift);
  return adrift;
}

bool is_adrift(const Network& network, std::span<const std::uint8_t> adrift, const Track& track) {
  if (adrift.empty()) return false;
  const auto rays = track.rays();
  const auto steady = std::count_if(rays.begin(), rays.end(),
                                    [&](const Ray& ray) { return adrift[network.images[ray.image].pose] == 0; });
  return steady < 2 && steady < track.ray_count;
}

}  // namespace quire
