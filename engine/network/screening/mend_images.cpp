// An image whose rays miss is resected from its points, as the other images see them. It takes the new pose only if
// that fits far better, so an image that merely shares points with a wrong one stays as it is.
#include <fmt/format.h>

#include <set>

#include "engine/network/screening/consensus.h"
#include "engine/network/screening/steps.h"
#include "engine/network/start/median.h"
#include "engine/network/start/resection.h"
#include "engine/network/walk.h"

namespace quire {
namespace {

constexpr std::size_t kSampledSightings = 100, kFewestSightings = 5;
constexpr double kLeastImprovement = 4;

struct LostImage {
  std::vector<Sighting> sightings, of_control;
  std::uint64_t seen = 0;
};

// A pose that a rig shares is lost only if most of its images are.
std::map<std::uint32_t, LostImage> find_lost_images(const ScreeningContext& context, const Misses& misses) {
  const Network& network = context.problem.network;
  std::map<std::uint32_t, LostImage> lost;
  if (!network.flights.empty()) return lost;  // Their tables are no mere start values.
  std::map<std::uint32_t, int> votes;
  for (std::uint32_t i = 0; i < network.images.size(); ++i) {
    if (misses.is_rough(i)) votes[network.images[i].pose] = 0;
  }
  for (std::uint32_t i = 0; i < network.images.size() && !votes.empty(); ++i) {
    if (const auto vote = votes.find(network.images[i].pose); vote != votes.end() && misses.images[i].rays > 0)
      vote->second += misses.is_rough(i) ? 1 : -1;
  }
  const std::size_t each = 4 * kSampledSightings * sizeof(Sighting);
  for (std::uint32_t i = 0; i < network.images.size() && lost.size() * each < context.runtime.budget().limit() / 16;
       ++i) {
    const std::uint32_t pose = network.images[i].pose;
    if (!misses.is_rough(i) || misses.images[i].rays < kFewestSightings ||
        context.problem.unknowns.places[pose].count < 6)
      continue;
    if (std::exchange(votes[pose], 0) > 0) lost[i];
  }
  context.runtime.budget().make_room(lost.size() * each, "for screening");
  return lost;
}

void collect_sightings(const ScreeningContext& context, const Lineariser& lineariser, const Misses& misses,
                       std::map<std::uint32_t, LostImage>& lost) {
  const double far = far_distance(lineariser.views());
  RayBundle others(lineariser.views());
  for_each_track(context.runtime, lineariser, every_strip, [&](const TrackPlace& place) {
    const auto rays = place.track.rays();
    for (const Ray& ray : rays) {
      if (!misses.is_rough(ray.image)) continue;
      const auto image = lost.find(ray.image);
      if (image == lost.end()) continue;
      const Vector3 known(place.track.given.data());
      if (place.track.has_sigma && known.allFinite() && image->second.of_control.size() < kSampledSightings)
        image->second.of_control.push_back({lineariser.views()[ray.image].sight(ray), known});
      const std::uint64_t every = misses.images[ray.image].rays / kSampledSightings + 1;
      if (image->second.seen++ % every != 0) continue;
      others.clear();
      for (const Ray& other : rays) {
        if (other.image != ray.image) others.add(place.track, other, misses.tolerance(other));
      }
      // The point's own value will do if the other rays bear it out, or if it was given and they cannot tell.
      const Agreement present = others.at(place.point);
      const bool given = !known.hasNaN();
      const Agreement best = given && present.rays == others.size() ? present : others.consensus(far);
      if (best.rays < 2 && !given) continue;
      image->second.sightings.push_back(
          {lineariser.views()[ray.image].sight(ray), best.rays >= 2 ? best.point : place.point});
    }
  });
}

double median_miss(const CameraPose& pose, std::span<const Sighting> sightings) {
  std::vector<double> chords;
  for (const Sighting& sighting : sightings) chords.push_back(std::fmin(std::sqrt(squared_miss(pose, sighting)), 2));
  return upper_median(std::move(chords));
}

// A point without given values has them from these images, however well its other rays may seem to bear them out.
void intersect_again(const ScreeningContext& context, const std::set<std::uint32_t>& poses) {
  const Lineariser lineariser = context.lineariser();
  const double far = far_distance(lineariser.views());
  const auto is_moved = [&](const Ray& ray) { return poses.contains(context.problem.network.images[ray.image].pose); };
  for_each_track(context.runtime, lineariser, every_strip, [&](const TrackPlace& place) {
    const Vector3 given(place.track.given.data());
    if (!given.hasNaN() || place.track.tied() || std::ranges::none_of(place.track.rays(), is_moved)) return;
    const Intersection crossing = intersect(place.track, given, lineariser.views(), far);
    restart_point(context, place.strip, place.index, crossing.point, !crossing.found);
  });
}

}  // namespace

std::uint64_t mend_images(const ScreeningContext& context, const Misses& misses) {
  std::map<std::uint32_t, LostImage> lost = find_lost_images(context, misses);
  if (lost.empty()) return 0;
  const Network& network = context.problem.network;
  const Lineariser lineariser = context.lineariser();
  collect_sightings(context, lineariser, misses, lost);
  std::set<std::uint32_t> mended;
  for (const auto& [index, image] : lost) {
    const View& view = lineariser.views()[index];
    const CameraPose before{view.camera_from_object.transpose(), view.centre};
    const double ordinary = misses.coarse() * misses.images[index].field / measured_per_radian(view);
    // Control that fits one pose closely is to be trusted before points that wrong neighbours may have intersected.
    Resection found = image.of_control.size() >= Misses::kFewestOfControl ? resect(image.of_control) : Resection();
    const bool by_control = found.status == Resection::Status::found &&
                            kLeastImprovement * median_miss(found.pose, image.of_control) < ordinary;
    const std::vector<Sighting>& sightings = by_control ? image.of_control : image.sightings;
    if (!by_control && (sightings.size() < kFewestSightings || !misses.is_lost(index))) continue;
    const double miss = median_miss(before, sightings);
    if (!(miss > ordinary / 2)) continue;
    if (!by_control) found = resect(sightings);
    if (found.status == Resection::Status::failed ||
        median_miss(found.pose, sightings) > std::min(miss / kLeastImprovement, ordinary))
      continue;
    const std::array<double, 6> pose = pose_values(network, context.estimate.values, network.images[index], found.pose);
    std::copy(pose.begin(), pose.end(), &context.estimate.values[network.objects[network.images[index].pose].first]);
    const double turn = vector_from_rotation(found.pose.rotation * view.camera_from_object).norm();
    context.remarks.warn({"image_restarted", network.images[index].id, "",
                          fmt::format("its pose disagreed with its own points, so it was resected anew, {:.4g} away "
                                      "and turned by {:.0f}°",
                                      (found.pose.centre - before.centre).norm(), turn * 180 / std::numbers::pi)});
    mended.insert(network.images[index].pose);
  }
  if (!mended.empty()) intersect_again(context, mended);
  return mended.size();
}

}  // namespace quire
