#include "engine/network/screening/misses.h"

#include <bit>

namespace quire {
namespace {

constexpr float kInfinite = std::numeric_limits<float>::infinity();

struct RayMiss {
  std::uint32_t image;
  std::array<float, 2> measured;
  float square;  // Of the miss; negative if the point is behind.
};

struct StripMisses {
  std::vector<RayMiss> rays, of_control;
  float worst = 0;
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

void measure_strip(const Lineariser& lineariser, std::uint64_t strip, Appendable<Pair>& residuals, StripMisses& out) {
  const StripPages pages = lineariser.pages(strip);
  const auto* value = pages.points.data<PointValue>();
  lineariser.find_residuals(pages.tracks, value, residuals);
  out.rays.clear(), out.of_control.clear();
  out.worst = 0;
  out.astray = out.control_points = 0;
  const Pair* residual = residuals.begin();
  std::uint32_t observation = 0;
  for (const Track& track : TrackRange(pages.tracks)) {
    const Vector3 point = lineariser.point_of(track, *value);
    const bool nowhere = (value++)->invented && track.ray_count > 1;
    const Verdict* verdicts = pages.verdict_at(observation);
    observation += observations_in(track);
    out.control_points += track.is_known() && track.ray_count > 1;
    for (std::uint32_t i = 0; i < track.ray_count; ++i, ++residual) {
      if (verdicts != nullptr && verdicts[i].screened_out()) out.worst = kInfinite;
      if (verdicts != nullptr && verdicts[i].out()) continue;
      const Ray& ray = track.rays()[i];
      const View& view = lineariser.views()[ray.image];
      const bool behind = view.is_behind(point);
      const auto square = static_cast<float>(std::fmin(
          (*residual)[0] * (*residual)[0] + (*residual)[1] * (*residual)[1] + ray.sigma[0] * ray.sigma[0], 1e30));
      out.rays.push_back({ray.image,
                          {static_cast<float>(ray.measured[0]), static_cast<float>(ray.measured[1])},
                          behind ? -square : square});
      if (track.has_sigma && !track.surmised) out.of_control.push_back(out.rays.back());
      out.worst = behind || nowhere ? kInfinite : std::max(out.worst, square);
      out.astray += behind || nowhere;
    }
  }
  out.worst = std::sqrt(out.worst);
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
  const std::size_t slots = 8 * runtime.workers().size();
  runtime.budget().make_room(
      problem.network.images.size() * (2 * sizeof(ImageSums) + 2 * sizeof(Misses::OfImage) + 32) +
          slots * problem.strip_bytes / 4,
      "for screening");
  Misses misses;
  std::vector<ImageSums> sums(problem.network.images.size()), control(sums.size());
  std::vector<StripMisses> batch(slots);
  std::vector<Appendable<Pair>> residuals(runtime.workers().size());
  for (std::uint64_t first = 0; first < problem.track_strips; first += slots) {
    runtime.abandon_if_stopped();
    const std::size_t count = std::min<std::uint64_t>(slots, problem.track_strips - first);
    runtime.workers().run(count, [&](std::size_t slot, int worker) {
      lineariser.prefetch(first + slot + slots);
      measure_strip(lineariser, first + slot, residuals[worker], batch[slot]);
    });
    for (const StripMisses& strip : std::span(batch).first(count)) {
      for (const RayMiss& ray : strip.rays) sums[ray.image].add(ray);
      for (const RayMiss& ray : strip.of_control) control[ray.image].add(ray);
      misses.worst.push_back(strip.worst);
      misses.rays += strip.rays.size();
      misses.astray += strip.astray;
      misses.control_points += strip.control_points;
    }
    runtime.progress("screening", static_cast<double>(first + count), static_cast<double>(problem.track_strips),
                     "strips");
  }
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
