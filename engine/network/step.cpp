#include "engine/network/step.h"

#include <bit>

#include "engine/network/datum/adrift.h"

namespace quire {
namespace {

constexpr double kLastPlace = std::numeric_limits<double>::epsilon();

// Takes the step in inverse distance from the point's first image. To first order that is the same step, but an image
// point is nearly linear in the inverse distance, so far points come in, or go out, without overshooting.
Vector3 step_in_inverse_distance(const Vector3& point, const Vector3& step, const Vector3& centre,
                                 const Vector3& new_centre) {
  const Vector3 offset = point - centre;
  const Vector3 relative = step - (new_centre - centre);
  const double growth = relative.dot(offset) / offset.squaredNorm();
  if (!(std::abs(growth) > 1e-4)) return point + step;
  // If it is the image that backs away, as one that zooms does, the point must not follow.
  if (std::abs(step.dot(offset)) < 0.5 * std::abs(relative.dot(offset)))
    return step_in_inverse_distance(point, step, centre, centre);
  return new_centre + (offset + relative - growth * offset) / std::clamp(1 - growth, 0.05, 1000.0);
}

class Stepper {
 public:
  Stepper(const Lineariser& current, const Lineariser& trial, ReducedSystem& system, const StepRules& rules)
      : current_(current),
        trial_(trial),
        system_(system),
        damping_(rules.damping),
        move_(rules.move),
        adrift_(rules.adrift) {}

  StepTotals step_strip(StripWork& work, Pager& pager) {
    const Equations& equations = work.equations;
    work.elimination.orthogonalise(equations, damping_);
    change_.reset(equations.residual.size());
    multiply_rows(equations, current_.problem().grid.first_unknown, system_.solution().data(), change_.begin());
    const StripPages data = current_.pages(work.strip);
    totals_ = {};
    if (!data.tracks) {
      for (std::uint32_t group = 0; group < equations.groups.size(); ++group) account(equations, group, data);
      totals_.after = trial_.cost_of_items(work.strip);
      return totals_;
    }
    const Page page = value_table(pager, trial_.estimate().generation).create(work.strip, data.points.size());
    const auto* before = data.points.data<PointValue>();
    auto* after = page.data<PointValue>();
    outlooks_.reset();
    for (const Track& track : TrackRange(data.tracks)) {
      const std::uint32_t group = outlooks_.size();
      *outlooks_.append() = step_point(work, group, track, data, after[group] = before[group]);
    }
    trial_.find_residuals(data.tracks, after, residuals_);
    const Pair* residuals = residuals_.begin();
    std::uint32_t group = 0;
    for (const Track& track : TrackRange(data.tracks)) {
      check_point(work, group, track, data, std::exchange(residuals, residuals + track.ray_count), after[group]);
      ++group;
    }
    return totals_;
  }

 private:
  struct Outlook {
    double before, predicted;
  };

  // Adds the group's present cost and its linear prediction to the totals.
  Outlook account(const Equations& equations, std::uint32_t index, const StripPages& data) {
    const Equations::Group& group = equations.groups[index];
    const Weighting& weighting = current_.weighting();
    Outlook outlook{0, 0};
    double energy = 0;
    double vtpv = 0;
    const auto add_rows = [&](std::uint32_t first, std::uint32_t count) {
      double square = 0;
      for (std::uint32_t row = first; row < first + count; ++row) {
        square += equations.residual[row] * equations.residual[row];
        energy += change_[row] * change_[row];
        outlook.predicted -= change_[row] * (2 * equations.residual[row] + change_[row]);
      }
      vtpv += square;
      return square;
    };
    if (!data.verdicts && weighting.loss.kind == Loss::Kind::squared) {
      outlook.before = add_rows(group.first_row, group.rows);
    } else {
      for (std::uint32_t at = group.first_observation; at < group.first_observation + group.observations; ++at) {
        if (data.verdicts && data.verdict_at(at)->out()) continue;
        const Equations::Observation& observation = equations.observations[at];
        const double square =
            add_rows(observation.first_row, observation.rows) / (observation.weight * observation.weight);
        const Tag tag = Tag::of(observation.tag);
        const bool held = tag.kind == Tag::measurement && current_.problem().item(tag).measurement.held;
        outlook.before += held ? square : weighting.cost(square);
      }
    }
    totals_.before += {outlook.before, vtpv};
    totals_.energy += energy;
    totals_.predicted += outlook.predicted;
    return outlook;
  }

  static bool is_plain(const StripWork& work, std::uint32_t index, const Track& track) {
    return work.equations.groups[index].free_axes == 0b111 && !track.is_control() &&
           work.elimination.locals[index].singular_axes == 0;
  }

  [[gnu::flatten]] Outlook step_point(const StripWork& work, std::uint32_t index, const Track& track,
                                      const StripPages& data, PointValue& value) {
    const Equations::Group& group = work.equations.groups[index];
    const Elimination::Local& local = work.elimination.locals[index];
    const Verdict* verdicts = data.verdict_at(group.first_observation);
    const Vector3 step(substitute_local(work.equations, work.elimination, index, change_.begin()).data());
    Vector3 point = current_.point_of(track, value);
    if (group.rows > 0) totals_.rounding += group.scale * point.squaredNorm() * kLastPlace * kLastPlace;
    const bool left_out =
        verdicts != nullptr && group.observations > 0 && verdicts->state == Verdict::rejected_with_point;
    if (!left_out && local.singular_axes != 0) totals_.singular_coordinates += std::popcount(local.singular_axes);
    const bool adrift = !adrift_.empty() && is_adrift(current_.problem().network, adrift_, track);
    value.spread = left_out || adrift ? std::numeric_limits<float>::infinity() : local.spread;

    if (move_ && is_plain(work, index, track)) {
      const std::uint32_t image = track.rays()[0].image;
      point = step_in_inverse_distance(point, step, current_.views()[image].centre, trial_.views()[image].centre);
    } else if (move_) {
      point += step;
    }
    if (!track.tied()) std::copy_n(point.data(), 3, value.position.data());
    return account(work.equations, index, data);
  }

  // Holds the cost at the point's new place against what the linear model promised.
  void check_point(const StripWork& work, std::uint32_t index, const Track& track, const StripPages& data,
                   const Pair* residuals, PointValue& value) {
    const Equations::Group& group = work.equations.groups[index];
    const Verdict* verdicts = data.verdict_at(group.first_observation);
    const Outlook outlook = outlooks_[index];
    Vector3 point = trial_.point_of(track, value);
    Cost cost = trial_.cost_of(track, point, verdicts, residuals);
    const double shortfall = cost.cost - (outlook.before - outlook.predicted);
    if (move_ && group.free_axes != 0 && !(shortfall < 0.2 * std::abs(outlook.predicted) + 0.02 * cost.cost + 1e-12)) {
      refine(track, verdicts, current_.point_of(track, data.points.data<PointValue>()[index]),
             is_plain(work, index, track), point, cost);
    }
    if (move_ && work.elimination.locals[index].singular_axes != 0 && track.ray_count > 1 && !track.is_control())
      release(track, verdicts, point, cost);
    totals_.after += cost;
    if (!track.tied()) std::copy_n(point.data(), 3, value.position.data());
  }

  // A point that went out to infinity while the images were still wrong is held there. It comes back if that now pays.
  [[gnu::noinline]] void release(const Track& track, const Verdict* verdicts, Vector3& point, Cost& cost) {
    const Vector3 centre = trial_.views()[track.rays()[0].image].centre;
    const Vector3 nearer = centre + (point - centre) / 100;
    const Cost other = trial_.cost_of(track, nearer, verdicts);
    if (!(other.cost < cost.cost * (1 - 1e-7) - 1e-9)) return;
    point = nearer;
    cost = other;
    refine(track, verdicts, nearer, true, point, cost);
  }

  // A point that the linear model has failed is adjusted alone, with the new images. A few wild points then cannot
  // force damping on the whole network.
  [[gnu::noinline]] void refine(const Track& track, const Verdict* verdicts, const Vector3& before, bool plain,
                                Vector3& point, Cost& cost) {
    const auto improves = [&](const Vector3& candidate) {
      const Cost other = trial_.cost_of(track, candidate, verdicts);
      if (!std::isfinite(other.cost) || other.cost >= cost.cost) return false;
      point = candidate;
      cost = other;
      return true;
    };
    improves(before);
    const Vector3 centre = trial_.views()[track.rays()[0].image].centre;
    for (int attempt = 0; attempt < 3 && std::isfinite(cost.cost); ++attempt) {
      trial_.linearise_alone(track, point, verdicts, alone_.equations);
      alone_.elimination.orthogonalise(alone_.equations, 0);
      std::fill_n(unmoved_.reset(alone_.equations.residual.size()), alone_.equations.residual.size(), 0.0);
      const Vector3 step(substitute_local(alone_.equations, alone_.elimination, 0, unmoved_.begin()).data());
      const auto along = [&](double share) {
        return plain ? step_in_inverse_distance(point, share * step, centre, centre) : Vector3(point + share * step);
      };
      const double start = cost.cost;
      if (!(improves(along(1)) || improves(along(0.25))) || cost.cost > 0.99 * start) return;
    }
  }

  const Lineariser& current_;
  const Lineariser& trial_;
  ReducedSystem& system_;
  double damping_;
  bool move_;
  std::span<const std::uint8_t> adrift_;
  StepTotals totals_;
  Appendable<double> change_;
  Appendable<Outlook> outlooks_;
  Appendable<Pair> residuals_;
  Appendable<double> unmoved_;
  StripWork alone_;
};

}  // namespace

void take_step(Runtime& runtime, const Lineariser& current, const Lineariser& trial, ReducedSystem& system,
               const StepRules& rules, StepProgress& progress) {
  if (progress.next_strip == 0) value_table(runtime.pager(), trial.estimate().generation).clear();
  StripPass pass(runtime, current.problem().grid, current, 0, StripPass::Depth::shallow);
  std::vector<Stepper> steppers(runtime.workers().size(), Stepper(current, trial, system, rules));
  std::vector<StepTotals> parts(pass.slots());
  const auto each = [&](StripWork& work, std::size_t slot, int worker) {
    parts[slot] = steppers[worker].step_strip(work, runtime.pager());
  };
  const auto combine = [&](std::span<StripWork> batch) {
    StepTotals& sum = progress.totals;
    for (const StepTotals& part : std::span(parts).first(batch.size())) {
      sum.before += part.before;
      sum.after += part.after;
      sum.energy += part.energy;
      sum.predicted += part.predicted;
      sum.rounding += part.rounding;
      sum.singular_coordinates += part.singular_coordinates;
    }
  };
  pass.run("updating points", progress.next_strip, {each, combine});
}

}  // namespace quire
