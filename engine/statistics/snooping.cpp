#include "engine/statistics/snooping.h"

#include "engine/statistics/neighbourhoods.h"

namespace quire {
namespace {

constexpr int kMostReadmissions = 2;
// Of many thousands of rejections some lie right on the limit, and each would cost rounds by going out and in.
constexpr double kClearlyPasses = 0.99;

}  // namespace

Snooper::Snooper(Pager& pager, const Problem& problem, State& state, bool quick)
    : pager_(pager), problem_(problem), state_(state), quick_(quick), book_(pager, problem, state.rejected) {
  suspects_.emplace(pager.table("suspects"), state.suspects);
}

void Snooper::begin_round() {
  state_.suspects = {};
  suspects_.emplace(pager_.table("suspects"), state_.suspects);
}

Suspect Snooper::suspect_of(const StripFigures& figures, std::uint32_t index, const Track* track, double sigma0) const {
  const Network& network = problem_.network;
  const ObservationFigures& observation = figures.observations[index];
  Suspect suspect{figures.strip, index, 1, kNoSuspectObjects, kNone, 0, 1, Verdict::rejected, false};
  const Tag tag = observation.tag;
  const Measurement measurement = problem_.item(tag).measurement;
  const bool known_position = tag.kind == Tag::measurement && is_known_position(measurement);
  // Images that are sharper than stated say nothing about the accuracy of the known values.
  if (problem_.counts.rays > 0 && (known_position || tag.kind == Tag::coordinate || tag.kind == Tag::parameter))
    sigma0 = std::max(sigma0, 1.0);
  for (const ScalarFigures& scalar : figures.scalars_of(observation)) {
    if (!(std::abs(scalar.w) / sigma0 > suspect.test)) continue;
    suspect.test = static_cast<float>(std::abs(scalar.w) / sigma0);
    suspect.redundancy = static_cast<float>(scalar.r);
  }
  if (tag.kind == Tag::ray) {
    suspect.objects[0] = network.images[track->rays()[tag.index].image].pose;
    suspect.objects[1] = track->object;
  }
  if (tag.kind == Tag::parameter) suspect.objects[0] = object_of_parameter(network, tag.index);
  if (tag.kind == Tag::measurement) {
    const auto& objects = measurement.objects;
    std::copy_n(objects.begin(), std::min(objects.size(), suspect.objects.size()), suspect.objects.begin());
  }
  for (std::uint32_t& object : suspect.objects) {
    if (object == kNone) continue;
    suspect.component = std::min(suspect.component, problem_.unknowns.places[object].component);
    if (problem_.unknowns.places[object].count == 0) object = kNone;  // Nothing spreads through a fixed object.
  }
  // Errors in control spread through the whole block, so the control counts as one neighbourhood.
  const auto control = static_cast<std::uint32_t>(network.objects.size());
  if (tag.kind == Tag::coordinate)
    suspect.objects[0] = track->surmised ? network.images[track->rays()[0].image].pose : control;
  if (known_position && network.is_point(measurement.objects[0])) suspect.objects[1] = control;
  return suspect;
}

void Snooper::examine_alone(const StripFigures& figures, std::uint32_t index, const Track* track,
                            const OutlierTest& test) {
  const Verdict verdict = figures.observations[index].verdict;
  Suspect suspect = suspect_of(figures, index, track, test.scale);
  if (verdict.state == Verdict::in_use && suspect.test > test.critical) suspects_->add(suspect);
  suspect.state = Verdict::in_use;
  if (verdict.state == Verdict::rejected && suspect.test <= kClearlyPasses * test.critical_outside &&
      verdict.readmissions < kMostReadmissions)
    suspects_->add(suspect);
}

void Snooper::examine_point(const StripFigures& figures, const PointFigures& point, const OutlierTest& test) {
  const std::uint32_t end = point.first_observation + point.observations;
  if (point.rejected && figures.observations[point.first_observation].verdict.screened_out()) return;
  const auto fails = [&](const ScalarFigures& scalar) { return std::abs(scalar.w) > test.critical * test.scale; };
  const ScalarFigures* first = figures.scalars.begin() + figures.observations[point.first_observation].first_scalar;
  if (point.rays == point.observations && std::none_of(first, first + 2 * point.rays, fails)) return;

  Suspect worst{};
  Suspect best_outside{};
  best_outside.test = std::numeric_limits<float>::infinity();
  float second = 0;
  for (std::uint32_t index = point.first_observation; index < end; ++index) {
    const Verdict verdict = figures.observations[index].verdict;
    const Suspect suspect = suspect_of(figures, index, point.track, test.scale);
    if (verdict.state == Verdict::rejected) {
      if (verdict.readmissions < kMostReadmissions && suspect.test < best_outside.test) best_outside = suspect;
    } else if (verdict.state != Verdict::indispensable) {
      second = std::max(second, std::min(worst.test, suspect.test));
      if (suspect.test > worst.test) worst = suspect;
    }
  }
  const auto whole_point = [&](Verdict::State state) {
    worst.strip = figures.strip, worst.first_observation = point.first_observation,
    worst.observations = point.observations, worst.state = state;
  };
  if (point.rejected) {
    whole_point(Verdict::in_use);
    if (worst.test <= kClearlyPasses * test.critical_outside &&
        figures.observations[end - 1].verdict.readmissions < kMostReadmissions)
      suspects_->add(worst);
  } else if (worst.test > test.critical) {
    worst.ambiguous = worst.test * worst.test - second * second < kIndistinguishable;
    // Two rays would be left, which could hide the error, or one.
    const bool tie_point = point.track->free_axes() == 0b111 && !point.track->is_control() && point.singular_axes == 0;
    if (tie_point && (point.rays == 2 || (point.rays == 3 && worst.ambiguous)))
      whole_point(Verdict::rejected_with_point);
    suspects_->add(worst);
  } else if (best_outside.test <= kClearlyPasses * test.critical_outside) {
    best_outside.state = Verdict::in_use;
    suspects_->add(best_outside);
  }
}

void Snooper::examine(const StripFigures& figures, const OutlierTest& test) {
  for (std::uint32_t index = 0; index < figures.observations.size() && figures.points.size() == 0; ++index) {
    examine_alone(figures, index, nullptr, test);
  }
  for (const PointFigures& point : figures.points) {
    if (point.track->free_axes() != 0) examine_point(figures, point, test);
    for (std::uint32_t i = 0; i < point.observations && point.track->free_axes() == 0; ++i) {
      examine_alone(figures, point.first_observation + i, point.track, test);
    }
  }
}

void Snooper::apply(const Suspect& change, bool undoing) {
  book_.change(change.strip, change.first_observation, change.observations, [&](const Verdict& before) {
    return Verdict{change.state, static_cast<std::uint8_t>(std::min(state_.round, 255)),
                   static_cast<std::uint8_t>(before.readmissions + (change.state == Verdict::in_use && !undoing)),
                   change.ambiguous};
  });
}

bool Snooper::is_for_quick_round(const Suspect& suspect) const {
  Table& verdicts = verdict_table(pager_);
  const bool is_first = suspect.state != Verdict::in_use &&
                        (!verdicts.contains(suspect.strip) ||
                         verdicts.read(suspect.strip).data<Verdict>()[suspect.first_observation].readmissions == 0);
  return is_first || is_hardly_missed(suspect);
}

std::uint64_t Snooper::reject_all(const std::function<void(const std::function<void(const Suspect&)>&)>& find) {
  state_.rejections = {};
  PagedList<Suspect> rejections(pager_.table("rejections"), state_.rejections);
  find([&](const Suspect& suspect) { rejections.add(suspect); });
  state_.round += state_.rejections.records > 0;
  rejections.for_each([&](const Suspect& suspect) { apply(suspect, false); });
  return state_.rejections.records;
}

std::uint64_t Snooper::decide(double critical, std::uint64_t unsoundness) {
  Neighbourhoods neighbourhoods(problem_, pager_.budget());
  std::uint64_t number = 0;
  suspects_->for_each([&](const Suspect& suspect) {
    ++number;
    if (suspect.state != Verdict::in_use) neighbourhoods.enter(suspect, number);
  });

  ++state_.round;
  if (!quick_) state_.unsoundness = unsoundness, state_.rejections = {};
  PagedList<Suspect> rejections(pager_.table("rejections"), state_.rejections);
  std::uint64_t changes = 0;
  number = 0;
  suspects_->for_each([&](Suspect suspect) {
    ++number;
    if (quick_ && !is_for_quick_round(suspect)) return;
    if (suspect.state != Verdict::in_use) {
      if (state_.cautious && !neighbourhoods.is_worst_of_component(suspect, number)) return;
      if (!neighbourhoods.stands_alone(suspect, number, critical)) return;
      rejections.add(suspect);
    }
    outdated_ |= suspect.state == Verdict::in_use && !is_hardly_missed(suspect);
    apply(suspect, false);
    ++changes;
  });
  rejections.flush();
  if (quick_ && changes == 0) --state_.round;
  state_.was_cautious = std::exchange(state_.cautious, false);
  return changes;
}

// A ray of a tie point in an image that has many.
bool Snooper::is_hardly_missed(const Suspect& suspect) const {
  constexpr std::uint32_t kManyPerUnknown = 10;
  if (suspect.strip >= problem_.track_strips) return false;
  const Page page = strip_table(pager_).read(suspect.strip);
  std::uint32_t first = 0;
  for (const Track& track : TrackRange(page)) {
    const std::uint32_t index = suspect.first_observation - std::exchange(first, first + observations_in(track));
    if (first <= suspect.first_observation) continue;
    return !track.is_control() && !track.tied() &&
           std::ranges::all_of(track.rays().subspan(index, suspect.observations), [&](const Ray& ray) {
             const Unknowns::Place& pose = problem_.unknowns.places[problem_.network.images[ray.image].pose];
             return pose.observations >= kManyPerUnknown * pose.count;
           });
  }
  return false;
}

bool Snooper::undo_if_harmful(std::uint64_t unsoundness) {
  if (state_.rejections.records == 0 || unsoundness <= state_.unsoundness) return false;
  PagedList<Suspect> rejections(pager_.table("rejections"), state_.rejections);
  const auto undo = [&](bool all) {
    std::uint64_t count = 0;
    rejections.for_each([&](Suspect rejection) {
      if (!all && is_hardly_missed(rejection)) return;
      rejection.state = state_.was_cautious ? Verdict::indispensable : Verdict::in_use;
      rejection.ambiguous = false;
      apply(rejection, true);
      ++count;
    });
    return count;
  };
  // The likely culprits come back first. Else one pair of them would hold up all other rejections, round after round.
  std::uint64_t undone = state_.cautious || state_.was_cautious ? 0 : undo(false);
  if (undone == 0) undone = undo(true);
  if (undone == state_.rejections.records) state_.rejections = {};
  state_.cautious = true;
  return true;
}

}  // namespace quire
