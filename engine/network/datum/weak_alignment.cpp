// Moves a weakly held component to where its known values fit best. Their residuals may be as large as the scene, where
// Gauss-Newton creeps or diverges, so this is the BFGS method on the exact cost.
#include "engine/network/datum/weak_datum.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

// The cost of the observations that a motion of one component changes.
class DatumCost {
 public:
  DatumCost(Runtime& runtime, const Problem& problem, const Weighting& weighting, const Estimate& estimate,
            std::uint32_t component)
      : runtime_(runtime),
        weighting_(weighting),
        moved_(estimate),
        lineariser_(runtime.pager(), problem, moved_, weighting),
        motions_(problem, estimate.values) {
    for (std::uint32_t object = 0; object < problem.network.objects.size(); ++object) {
      if (problem.unknowns.places[object].component == component) objects_.push_back(object);
    }

    for_each_track(runtime, lineariser_, anchored_strips(problem), [&](const TrackPlace& place) {
      const Track& track = place.track;
      if (!track.is_control() || track.ray_count == 0) return;
      if (problem.unknowns.places[problem.network.images[track.rays()[0].image].pose].component != component) return;
      for (std::uint32_t axis = 0, observation = track.ray_count; axis < 3; ++axis) {
        if (!track.observes(static_cast<int>(axis)) || !place.uses(observation++)) continue;
        const Reading reading = lineariser_.read(track, place.point, axis);
        coordinates_.push_back(
            {place.point, lineariser_.coordinate_axis(track, place.point, axis), reading.v[0], reading.sigma[0]});
      }
    });
  }

  double operator()(const Similarity& similarity) {
    for (const std::uint32_t object : objects_) motions_.move(object, similarity, moved_.values);
    double cost = 0;
    const Problem& problem = lineariser_.problem();
    for (std::uint64_t strip = problem.track_strips; strip < problem.strips(); ++strip) {
      runtime_.abandon_if_stopped();
      cost += lineariser_.cost_of_items(strip).cost;
    }
    for (const Coordinate& known : coordinates_) {
      const double v = known.v + similarity.shift(known.point - similarity.centre).dot(known.axis);
      cost += weighting_.cost(v * v / (known.sigma * known.sigma));
    }
    return cost;
  }

 private:
  struct Coordinate {
    Vector3 point, axis;
    double v, sigma;
  };

  Runtime& runtime_;
  const Weighting& weighting_;
  Estimate moved_;
  Lineariser lineariser_;
  NetworkMotions motions_;
  std::vector<std::uint32_t> objects_;

  std::vector<Coordinate> coordinates_;
};

// `cost` has about the Hessian 2·I, and only its first `size` arguments matter.
MotionVector minimise_motion(const std::function<double(const MotionVector&)>& cost, int size, double difference) {
  constexpr int kMostSteps = 100, kMostHalvings = 30;
  constexpr double kLeastGain = 1e-9;
  const auto gradient_at = [&](const MotionVector& at) {
    MotionVector gradient = MotionVector::Zero();
    for (int i = 0; i < size; ++i) {
      const MotionVector change = difference * MotionVector::Unit(i);
      gradient[i] = (cost(at + change) - cost(at - change)) / (2 * difference);
    }
    return gradient;
  };
  MotionVector at = MotionVector::Zero(), gradient = gradient_at(at);
  MotionSquare inverse = MotionSquare::Identity() / 2;
  double value = cost(at);
  for (int count = 0; count < kMostSteps; ++count) {
    MotionVector step = -inverse * gradient;
    if (!(-step.dot(gradient) > kLeastGain * (1 + 1e-3 * value))) break;
    double next = cost(at + step);
    for (int halvings = 0; !(next < value + 0.1 * step.dot(gradient)); next = cost(at + step)) {
      if (++halvings > kMostHalvings) return at;
      step /= 2;
    }
    at += step;
    value = next;
    const MotionVector before = std::exchange(gradient, gradient_at(at));
    const MotionVector change = gradient - before;
    if (!(change.dot(step) > 0)) continue;
    const MotionSquare keep = MotionSquare::Identity() - step * change.transpose() / change.dot(step);
    inverse = MotionSquare(keep.lazyProduct(inverse)).lazyProduct(keep.transpose()) +
              step * step.transpose() / change.dot(step);
  }
  return at;
}

}  // namespace

void WeakDatum::align(Runtime& runtime, const Problem& problem, const Weighting& weighting, Estimate& estimate) {
  runtime.budget().make_room(64 * estimate.values.size(), "for the datum");
  for (std::uint32_t index = 0; index < motions.components.size(); ++index) {
    const FreeMotions::Component& component = motions.components[index];
    if (component.defect == 0) continue;
    const auto flow = [&](const MotionVector& amounts) {
      return flow_of(component.open() * amounts, Vector3(component.centre.data()));
    };
    MotionVector best;
    {
      DatumCost cost(runtime, problem, weighting, estimate, index);
      // Beyond a half turn or so, the flow is no longer exact.
      const auto within_reach = [&](const MotionVector& amounts) {
        return (component.open() * amounts).tail<4>().norm() < 4 ? cost(flow(amounts)) : kAbsent;
      };
      const double difference = 1e-3 / std::max(1.0, 10 * component.open().bottomRows<4>().norm());
      best = minimise_motion(within_reach, component.defect, difference);
    }
    const Similarity similarity = flow(best);
    move_components(
        runtime.pager(), problem, [&](std::uint32_t other) { return other == index ? &similarity : nullptr; },
        estimate);
  }
  aligned = true;
}

}  // namespace quire
