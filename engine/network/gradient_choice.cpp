#include "engine/network/gradient_choice.h"

namespace quire {
namespace {

CoarseSpace similarity_motions(Runtime& runtime, const Lineariser& lineariser) {
  const Problem& problem = lineariser.problem();
  const Network& network = problem.network;
  runtime.budget().make_room(2 * sizeof(double) * network.parameters.size() + 16 * network.objects.size(),
                             "for conjugate gradients");
  const auto motions = std::make_shared<NetworkMotions>(problem, lineariser.estimate().values);
  std::vector<std::uint32_t> objects(problem.grid.blocks(), kNone);
  CoarseSpace space{std::vector<std::array<float, 3>>(objects.size())};
  std::optional<Vector3> origin;  // Single precision cannot hold geocentric coordinates.
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    const std::uint32_t block = problem.unknowns.places[object].block;
    if (block == kNone || !traits_of(network.objects[object].kind).placed) continue;
    objects[block] = object;
    const Vector3 given = motions->position(object), position = given.array().isNaN().select(0, given);
    origin = origin.value_or(position);
    for (int axis = 0; axis < 3; ++axis) space.places[block][axis] = static_cast<float>(position[axis] - (*origin)[axis]);
  }
  space.motions = [&problem, motions, origin, objects = std::move(objects)](std::uint32_t block, const Triple& centre,
                                                                            double* out) {
    if (objects[block] == kNone) return;
    const MotionMatrix rows = motions->of(objects[block], *origin + Vector3(centre.data()));
    out += problem.unknowns.places[objects[block]].column * kMotions;
    for (Eigen::Index i = 0; i < rows.size(); ++i) out[i] = rows(i / kMotions, i % kMotions);
  };
  return space;
}

}  // namespace

std::optional<GradientPlan> plan_gradients(Runtime& runtime, const Lineariser& lineariser, Method method, bool rough,
                                           const Iteration& state) {
  static_assert(kMotions == kCoarseMotions);
  constexpr double kUsualSteps = 100, kMostSteps = 2000;
  const Problem& problem = lineariser.problem();
  if (method == Method::qr || problem.grid.unknowns() == 0) return std::nullopt;
  const auto rows = static_cast<double>(problem.counts.observations);
  const double cost = state.history.empty() ? rows : state.vtpv;
  const double negligible = StepPolicy::negligible_share(rows, rough) * cost;
  GradientPlan plan{[&] { return similarity_motions(runtime, lineariser); }};
  // The next linearisation undoes finer work on a large step. But a step that is exact enough can spare one, unless it is
  // damped, so it gets a share of what that would cost.
  constexpr double kFlopsPerLinearisedRow = 2500, kFirstPatience = 0.15, kLaterPatience = 0.6;
  const std::size_t limit = runtime.budget().limit();
  const double step_flops = gradient_step_flops(problem.grid, limit);
  const double patience = state.policy.damping > 0 ? 0 : state.history.empty() ? kFirstPatience : kLaterPatience;
  plan.patience = static_cast<std::uint32_t>(std::min(patience * kFlopsPerLinearisedRow * rows / step_flops, kMostSteps / 2));
  plan.fine_share = state.history.empty() ? 1e-7 : 1e-8;
  plan.coarse_share = state.policy.damping > 0 ? 3e-3 : state.history.empty() ? 1e-3 : 1e-5;
  plan.floor = (rough ? 1e-4 : 0.03) * negligible;
  plan.most_steps = static_cast<std::uint32_t>(kMostSteps);
  if (method == Method::iterative) return plan;

  // A weak datum is solved through the factor, and a round of reweighting needs one anyway, a step or two later.
  const bool in_round = rough && state.history.size() > 1;
  if (state.phase != Iteration::Phase::stepping || state.gradients_stalled || state.weak.any() || in_round)
    return std::nullopt;
  const double steps = problem.grid.flops / step_flops;
  const bool pays = problem.grid.flops > runtime.tuning().least_gradient_flops && steps > kUsualSteps;
  if (!(pays && 3 * gradient_bytes(problem.grid) < limit) && runtime.tuning().least_gradient_flops > 0) return std::nullopt;
  if (pays) plan.most_steps = static_cast<std::uint32_t>(std::min(steps, kMostSteps));
  plan.last_step_energy = state.policy.damping == 0 ? 0.9 * negligible : 0;
  return plan;
}

}  // namespace quire
