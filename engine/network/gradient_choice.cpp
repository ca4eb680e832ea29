#include "engine/network/gradient_choice.h"

namespace quire {
namespace {

constexpr double kFlopsPerLinearisedRow = 2500;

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
    const Vector3 given = motions->position(object), position = zero_if_absent(given);
    origin = origin.value_or(position);
    for (int axis = 0; axis < 3; ++axis)
      space.places[block][axis] = static_cast<float>(position[axis] - (*origin)[axis]);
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

void set_tolerances(double rows, double step_flops, double negligible, bool rough, const Iteration& state,
                    GradientPlan& plan) {
  struct Effort {
    double linearisations, fine_share, coarse_share;
  };
  // The next linearisation undoes finer work on a large step. But an undamped step that is exact enough spares one, so
  // it may take a share of what that would cost.
  constexpr Effort kFirst{0.15, 1e-7, 1e-3}, kLater{0.6, 1e-8, 1e-5}, kDamped{0, 0, 3e-3};
  constexpr double kOfNegligible = 0.03, kOfRoughlyNegligible = 1e-4;
  const Effort& effort = state.policy.damping > 0 ? kDamped : state.history.empty() ? kFirst : kLater;
  const double patience = effort.linearisations * kFlopsPerLinearisedRow * rows / step_flops;
  plan.patience = static_cast<std::uint32_t>(std::min(patience, plan.most_steps / 2.0));
  plan.fine_share = effort.fine_share;
  plan.coarse_share = effort.coarse_share;
  plan.floor = (rough ? kOfRoughlyNegligible : kOfNegligible) * negligible;
}

}  // namespace

bool gradients_pay(Runtime& runtime, const Grid& grid) {
  const std::size_t limit = runtime.budget().limit();
  return grid.flops > runtime.tuning().least_gradient_flops && 3 * gradient_bytes(grid) < limit &&
         grid.flops > kUsualGradientSteps * gradient_step_flops(grid, limit);
}

bool kept_inverse_pays(Runtime& runtime, const Problem& problem, const Iteration& state) {
  if (state.gradients_stalled || state.weak.any() || problem.grid.unknowns() == 0) return false;
  // The inverse takes twice the factor's flops, and the rest of a round is about two linearisations.
  const double rest = 2 * kFlopsPerLinearisedRow * static_cast<double>(problem.counts.observations);
  return runtime.tuning().least_gradient_flops == 0 ||
         (gradients_pay(runtime, problem.grid) && 3 * problem.grid.flops > rest);
}

std::optional<GradientPlan> plan_gradients(Runtime& runtime, const Lineariser& lineariser, Method method,
                                           Precision precision, const Iteration& state) {
  static_assert(kMotions == kCoarseMotions);
  constexpr double kMostSteps = 2000, kSurelyNegligible = 0.9;
  const Problem& problem = lineariser.problem();
  if (method == Method::qr || problem.grid.unknowns() == 0) return std::nullopt;
  const bool rough = precision == Precision::rough || precision == Precision::interim;
  const auto rows = static_cast<double>(problem.counts.observations);
  const double negligible = StepPolicy::negligible_share(rows, rough) * (state.history.empty() ? rows : state.vtpv);
  const double step_flops = gradient_step_flops(problem.grid, runtime.budget().limit());
  GradientPlan plan{[&] { return similarity_motions(runtime, lineariser); }};
  plan.most_steps = static_cast<std::uint32_t>(kMostSteps);
  if (method == Method::cholesky) {
    // A weak datum is solved through the factor. A rough round needs one anyway, and mostly has one step.
    const bool in_round = precision == Precision::rough && state.history.size() > 1;
    const bool pay = gradients_pay(runtime, problem.grid);
    if (state.phase != Iteration::Phase::stepping || state.gradients_stalled || state.weak.any() || in_round ||
        !(pay || runtime.tuning().least_gradient_flops == 0))
      return std::nullopt;
    // They have stalled once they have cost as much as a factor.
    if (pay) plan.most_steps = static_cast<std::uint32_t>(std::min(problem.grid.flops / step_flops, kMostSteps));
    plan.last_step_energy =
        state.policy.damping == 0 && precision < Precision::interim ? kSurelyNegligible * negligible : 0;
  }
  set_tolerances(rows, step_flops, negligible, rough, state, plan);
  return plan;
}

}  // namespace quire
