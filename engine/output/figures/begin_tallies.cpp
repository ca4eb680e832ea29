#include <numeric>

#include "engine/output/figures/collect.h"

namespace quire::report {
namespace {

constexpr std::uint64_t kSampledStrips = 256, kSampledPoints = 6000;
constexpr std::size_t kSensorsShown = 4;

Axes axes_of(const Outcome& outcome) {
  const Network& network = outcome.problem.network;
  if (network.body != kNone || network.globe.present()) return Axes::body_fixed;
  if (!network.georeference.system.empty() || !outcome.options.read.control.empty() ||
      !outcome.options.read.positions.empty())
    return Axes::level;
  return outcome.input.format == InputFormat::project ? Axes::usually_level : Axes::arbitrary;
}

bool measures_from_corner(const Camera& camera) {
  if (camera.model == "bal") return false;
  return camera.model.starts_with("brown") ? camera.sensor.pixel_size > 0 : camera.sensor.width > 0;
}

// The busiest cameras get a figure each. Where there are many alike, they share one.
void choose_sensors(const Problem& problem, Tallies& tallies) {
  const Network& network = problem.network;
  std::vector<std::uint64_t> rays(network.cameras.size());
  for (std::size_t i = 0; i < network.images.size(); ++i) rays[network.images[i].camera] += problem.rays_per_image[i];
  std::vector<std::uint32_t> order(rays.size());
  std::iota(order.begin(), order.end(), 0);
  std::erase_if(order, [&](std::uint32_t camera) { return rays[camera] == 0; });
  std::sort(order.begin(), order.end(),
            [&](std::uint32_t a, std::uint32_t b) { return rays[a] != rays[b] ? rays[a] > rays[b] : a < b; });
  const bool pooled = order.size() > kSensorsShown && 4 * order.size() > network.images.size();
  tallies.sensors.resize(pooled ? 1 : std::min(order.size(), kSensorsShown));
  tallies.sensor_of_camera.assign(rays.size(), Tallies::kNoSensor);
  for (std::size_t i = 0; i < (pooled ? order.size() : tallies.sensors.size()); ++i) {
    const std::uint8_t sensor = pooled ? 0 : i;
    if (tallies.sensors[sensor].cameras++ == 0) tallies.sensors[sensor].camera = order[i];
    tallies.sensor_of_camera[order[i]] =
        sensor | (measures_from_corner(network.cameras[order[i]]) ? Tallies::kFromCorner : 0);
  }
}

void widen_reach(const Network& network, const Ray& ray, Tallies& tallies) {
  const std::uint8_t sensor = tallies.sensor_of_camera[network.images[ray.image].camera];
  if (sensor >= tallies.sensors.size()) return;
  std::array<double, 2>& reach = tallies.sensors[sensor].reach;
  for (int i = 0; i < 2; ++i) reach[i] = std::max(reach[i], std::abs(ray.measured[i]));
}

}  // namespace

Tallies begin_tallies(const Outcome& outcome, const Lineariser& current) {
  const Problem& problem = outcome.problem;
  Tallies tallies;
  tallies.images.resize(problem.network.images.size());
  choose_sensors(problem, tallies);

  const std::uint64_t strip_step = problem.track_strips / kSampledStrips + 1;
  const std::uint64_t point_step = problem.counts.points / strip_step / kSampledPoints + 1;
  std::vector<Vector3> sample;
  std::uint64_t seen = 0;
  for (std::uint64_t strip = 0; strip < problem.track_strips; strip += strip_step) {
    const StripPages pages = current.pages(strip);
    const auto* value = pages.points.data<PointValue>();
    for (const Track& track : TrackRange(pages.tracks)) {
      const Vector3 position = current.point_of(track, *value++);
      if (seen++ % point_step != 0) continue;
      sample.push_back(position);
      for (const Ray& ray : track.rays()) widen_reach(problem.network, ray, tallies);
    }
  }
  tallies.frame = choose_frame(std::move(sample), current.views(), axes_of(outcome));

  tallies.mark_every = (problem.counts.points + kMarks - 1) / kMarks;
  if (tallies.frame.kind != MapFrame::Kind::none && tallies.mark_every > 1) {
    const auto points = static_cast<double>(problem.counts.points);
    tallies.columns = std::clamp<std::uint64_t>(std::lround(std::sqrt(points / 2)), 80, 140);
    tallies.rows = std::lround(static_cast<double>(tallies.columns) * tallies.frame.height() / tallies.frame.width());
    tallies.cells.resize(tallies.columns * tallies.rows);
  }
  return tallies;
}

}  // namespace quire::report
