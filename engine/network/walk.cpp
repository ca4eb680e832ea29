#include "engine/network/walk.h"

#include "quire/error.h"

namespace quire {

void for_each_track(Runtime& runtime, const Lineariser& lineariser, const StripFilter& wanted,
                    const std::function<void(const TrackPlace&)>& visit) {
  for (std::uint64_t strip = 0; strip < lineariser.problem().track_strips; ++strip) {
    if (!wanted(strip)) continue;
    if (runtime.stop_requested()) throw Cancelled();
    const StripPages pages = lineariser.pages(strip);
    std::uint32_t index = 0, observation = 0;
    for (const Track& track : TrackRange(pages.tracks)) {
      const Vector3 point = lineariser.point_of(track, pages.points.data<PointValue>()[index]);
      visit({track, point, strip, index++, observation, pages.verdict_at(observation)});
      observation += observations_in(track);
    }
  }
}

void for_each_item(Runtime& runtime, const Lineariser& lineariser, const std::function<void(const ItemPlace&)>& visit) {
  const Problem& problem = lineariser.problem();
  for (std::uint64_t strip = problem.track_strips; strip < problem.strips(); ++strip) {
    if (runtime.stop_requested()) throw Cancelled();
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
    if (runtime.stop_requested()) throw Cancelled();
    work.equations.clear();
    lineariser.linearise(strip, work.equations);
    finish(strip, nullptr);
  }
}

}  // namespace quire
