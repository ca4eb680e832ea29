#include "engine/network/walk.h"

namespace quire {
namespace {

void visit_tracks(const Lineariser& lineariser, const StripPages& pages, std::uint64_t strip, const auto& visit) {
  std::uint32_t index = 0, observation = 0;
  for (const Track& track : TrackRange(pages.tracks)) {
    const PointValue& value = pages.points.data<PointValue>()[index];
    const Vector3 point = lineariser.point_of(track, value);
    visit(TrackPlace{track, point, strip, index++, observation, pages.verdict_at(observation), value.invented != 0});
    observation += observations_in(track);
  }
}

}  // namespace

void for_each_track(Runtime& runtime, const Lineariser& lineariser, const StripFilter& wanted,
                    const std::function<void(const TrackPlace&)>& visit) {
  for (std::uint64_t strip = 0; strip < lineariser.problem().track_strips; ++strip) {
    if (!wanted(strip)) continue;
    runtime.abandon_if_stopped();
    visit_tracks(lineariser, lineariser.pages(strip), strip, visit);
  }
}

void for_each_track_together(Runtime& runtime, const Lineariser& lineariser, const TrackSteps& steps) {
  const Problem& problem = lineariser.problem();
  struct alignas(64) Worker {
    std::uint64_t strip = 0;
    Appendable<Pair> residuals;
  };
  std::vector<Worker> workers(runtime.workers().size());
  runtime.budget().make_room(workers.size() * problem.strip_bytes, "for the equations of one strip");
  std::uint64_t next = 0;
  const auto take = [&](int worker) {
    runtime.abandon_if_stopped();
    return (workers[worker].strip = next++) < problem.track_strips;
  };
  const auto work = [&](int worker) {
    auto& [strip, residuals] = workers[worker];
    if (strip + 4 * workers.size() < problem.track_strips) lineariser.prefetch(strip + 4 * workers.size());
    const StripPages pages = lineariser.pages(strip);
    lineariser.find_residuals(pages.tracks, pages.points.data<PointValue>(), residuals);
    const Pair* own = residuals.begin();
    visit_tracks(lineariser, pages, strip, [&](const TrackPlace& place) {
      steps.each(place, std::exchange(own, own + place.track.ray_count), worker);
    });
  };
  runtime.workers().stream({take, work, [&](int worker) { steps.in_order(workers[worker].strip, worker); }});
}

void for_each_item(Runtime& runtime, const Lineariser& lineariser, const std::function<void(const ItemPlace&)>& visit) {
  const Problem& problem = lineariser.problem();
  for (std::uint64_t strip = problem.track_strips; strip < problem.strips(); ++strip) {
    runtime.abandon_if_stopped();
    const StripPages pages = lineariser.pages(strip);
    std::uint32_t observation = 0;
    for (Item& item : problem.items_of(strip)) {
      visit({std::move(item), strip, observation, pages.verdicts ? *pages.verdict_at(observation) : Verdict{}});
      ++observation;
    }
  }
}

void for_each_object_of(const Network& network, const Item& item, const std::function<void(std::uint32_t)>& use) {
  if (item.tag.kind == Tag::parameter) use(object_of_parameter(network, item.tag.index));
  for (const std::uint32_t object : item.measurement.objects) use(object);
}

void for_each_equations(Runtime& runtime, const Lineariser& lineariser, const ObservationChoice& choice,
                        const std::function<void(StripWork&, const TrackPlace*)>& visit) {
  const Problem& problem = lineariser.problem();
  runtime.budget().make_room(strip_work_bytes(problem.strip_bytes), "for the equations of one strip");
  StripWork work;
  const auto finish = [&](std::uint64_t strip, const TrackPlace* place) {
    work.strip = strip;
    work.elimination.orthogonalise(work.equations, 0);
    visit(work, place);
  };
  for_each_track(runtime, lineariser, choice.strips, [&](const TrackPlace& place) {
    if (!choice.tracks(place.track)) return;
    lineariser.linearise_alone(place.track, place.point, place.verdicts, work.equations);
    finish(place.strip, &place);
  });
  for (std::uint64_t strip = problem.track_strips; strip < problem.strips(); ++strip) {
    runtime.abandon_if_stopped();
    work.equations.clear();
    lineariser.linearise(strip, work.equations);
    finish(strip, nullptr);
  }
}

}  // namespace quire
