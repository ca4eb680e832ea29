#include "engine/network/screening/misses.h"

#include <bit>

#include "engine/network/walk.h"

namespace quire {
namespace {

constexpr float kInfinite = std::numeric_limits<float>::infinity();

struct RayMiss {
  std::uint32_t image;
  std::array<float, 2> measured;
  float square;  // Of the miss; negative if the point is behind.
};

struct alignas(64) StripMisses {
  std::vector<RayMiss> rays, of_control;
  float worst_square = 0;
  std::uint32_t astray = 0, control_points = 0;
};

// The bits of a positive float are a fair logarithm, and their sum does not depend on the order.
struct ImageSums {
  std::array<float, 2> low{kInfinite, kInfinite}, high{-kInfinite, -kInfinite};
  std::uint64_t logarithms = 0;
  std::uint32_t rays = 0, behind = 0;

  void add(const RayMiss& ray) {
    for (int axis = 0; axis < 2; ++axis)
      low[axis] = std::min(low[axis], ray.measured[axis]), high[axis] = std::max(high[axis], ray.measured[axis]);
    logarithms += std::bit_cast<std::uint32_t>(std::abs(ray.square));
    ++rays;
    behind += ray.square < 0;
  }
  double typical() const { return std::sqrt(std::bit_cast<float>(static_cast<std::uint32_t>(logarithms / rays))); }
  double field() const { return std::hypot(high[0] - low[0], high[1] - low[1]) / 2; }
};

void measure_track(const Views& views, const TrackPlace& place, const Pair* residuals, StripMisses& out) {
  const Track& track = place.track;
  const bool nowhere = place.invented && track.ray_count > 1;
  out.control_points += track.is_known() && track.ray_count > 1;
  for (std::uint32_t i = 0; i < track.ray_count; ++i) {
    if (place.verdicts != nullptr && place.verdicts[i].screened_out()) out.worst_square = kInfinite;
    if (place.verdicts != nullptr && place.verdicts[i].out()) continue;
    const Ray& ray = track.rays()[i];
    const bool behind = views[ray.image].is_behind(place.point);
    const auto [x, y] = residuals[i];
    const double sum = x * x + y * y + ray.sigma[0] * ray.sigma[0];
    const auto square = static_cast<float>(sum < 1e30 ? sum : 1e30);
    out.rays.push_back({ray.image,
                        {static_cast<float>(ray.measured[0]), static_cast<float>(ray.measured[1])},
                        behind ? -square : square});
    if (track.has_sigma && !track.surmised) out.of_control.push_back(out.rays.back());
    out.worst_square = behind || nowhere ? kInfinite : std::max(out.worst_square, square);
    out.astray += behind || nowhere;
  }
}

// A camera's field is the median over its images, so that one mistyped measurement does not widen it.
void summarise(const Network& network, std::span<const ImageSums> sums, Misses& misses) {
  std::vector<std::pair<std::uint32_t, float>> fields;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    if (sums[i].rays > 1) fields.emplace_back(network.images[i].camera, sums[i].field());
  }
  std::sort(fields.begin(), fields.end());
  misses.least_field = kInfinite;
  std::vector<double> typical;
  for (std::size_t i = 0; i < sums.size(); ++i) {
    const std::uint32_t camera = network.images[i].camera;
    const auto first = std::lower_bound(fields.begin(), fields.end(), std::pair(camera, 0.0F));
    const auto end = std::lower_bound(first, fields.end(), std::pair(camera + 1, 0.0F));
    const float median = first == end ? 0 : first[(end - first) / 2].second;
    const float field = median > 0 ? median : kInfinite;
    const float share = sums[i].rays > 0 ? static_cast<float>(sums[i].typical()) / field : 0;
    misses.images.push_back({share, field, sums[i].rays, sums[i].behind});
    misses.least_field = std::min<double>(misses.least_field, field);
    if (share > 0) typical.push_back(share);
  }
  if (typical.empty()) return;
  const auto quartile = typical.begin() + static_cast<std::ptrdiff_t>(typical.size() / 4);
  std::nth_element(typical.begin(), quartile, typical.end());
  misses.usual = *quartile;
}

void find_images_off_control(std::span<const ImageSums> control, Misses& misses) {
  std::vector<std::size_t> off;
  std::size_t checked = 0;
  for (std::size_t image = 0; image < control.size(); ++image) {
    if (control[image].rays < Misses::kFewestOfControl) continue;
    ++checked;
    if (control[image].typical() > misses.coarse() * misses.images[image].field) off.push_back(image);
  }
  for (const std::size_t image : off) misses.images[image].off_control = 2 * off.size() < checked;
}

}  // namespace

Misses measure_misses(Runtime& runtime, const Lineariser& lineariser) {
  const Problem& problem = lineariser.problem();
  const std::size_t threads = runtime.workers().size();
  const std::size_t images = problem.network.images.size();
  runtime.budget().make_room(2 * sizeof(ImageSums) * images + threads * problem.strip_bytes / 4, "for screening");
  Misses misses;
  std::vector<ImageSums> sums(images), control(images);
  std::vector<StripMisses> strips(threads);
  const auto measure = [&](const TrackPlace& place, const Pair* residuals, int worker) {
    measure_track(lineariser.views(), place, residuals, strips[worker]);
  };
  const auto add = [&](std::uint64_t index, int worker) {
    StripMisses& strip = strips[worker];
    for (const RayMiss& ray : strip.rays) sums[ray.image].add(ray);
    for (const RayMiss& ray : strip.of_control) control[ray.image].add(ray);
    misses.worst.push_back(std::sqrt(std::exchange(strip.worst_square, 0)));
    misses.rays += strip.rays.size();
    misses.astray += std::exchange(strip.astray, 0);
    misses.control_points += std::exchange(strip.control_points, 0);
    strip.rays.clear(), strip.of_control.clear();
    runtime.progress("screening", static_cast<double>(index + 1), static_cast<double>(problem.track_strips), "strips");
  };
  for_each_track_together(runtime, lineariser, {measure, add});
  // Only now, since the pages of the pass take whatever room there is.
  runtime.budget().make_room((2 * sizeof(Misses::OfImage) + 32) * images, "for screening");
  summarise(problem.network, sums, misses);
  find_images_off_control(control, misses);
  return misses;
}

double measured_per_radian(const View& view) {
  constexpr double kTurn = 1e-4;
  const auto at = [&](double turn) {
    const Triple q = {turn, 0, -1};
    Pair measured{}, residual{};
    view.model->residual(view.intrinsics, *view.sensor, q.data(), measured.data(), residual.data(), nullptr);
    return Eigen::Vector2d(residual.data());
  };
  return (at(kTurn) - at(0)).norm() / kTurn;
}

}  // namespace quire
