#include "engine/simulate/points.h"

#include <fmt/format.h>

#include <Eigen/LU>
#include <algorithm>

#include "quire/error.h"

namespace quire::simulation {
namespace {

constexpr std::uint64_t kClosingPoints = 16;

/// Places true points and chooses their rays.
class PointPlacer {
 public:
  explicit PointPlacer(const Scene& scene)
      : scene_(scene), design_(scene.design()), random_(design_.options.seed, Stream::points) {}

  void place_hub(Point& point) {
    point.truth = scene_.hub();
    scene_.find_sightings(point.truth, point.rays);
    const std::uint64_t first = design_.all_images() - design_.options.hub;
    std::erase_if(point.rays, [&](const Sighting& ray) { return ray.image < first; });
  }

  /// `left` counts this point and those to come.
  void place(std::uint32_t anchor, std::uint64_t left, Point& point) {
    constexpr int kChoosyAttempts = 100;
    constexpr int kAttempts = 10000;
    // Track lengths fall off exponentially, as real ones do. What the cover denies one point, later ones make up.
    const double owed = design_.rays * placed_++ - rays_;
    const bool closing = left <= kClosingPoints;
    const double mean = std::max(0.0, design_.rays - 2 + owed / (closing ? left : 16));
    const double extra = closing ? mean + 0.5 : random_.uniform() - mean * std::log(1 - random_.uniform());
    const auto wanted = static_cast<std::size_t>(2 + extra);
    // With debts that do not shrink, look for better covered spots.
    const double needed = closing                    ? wanted
                          : owed > 16 * design_.rays ? std::min<double>(wanted, 1.2 * design_.rays)
                                                     : 2;

    for (int attempt = 0; attempt < kAttempts; ++attempt) {
      if (!try_spot(anchor, point) || (point.rays.size() < needed && attempt < kChoosyAttempts)) continue;
      const std::size_t count = std::min(wanted, point.rays.size());
      for (std::size_t i = 2; i < count; ++i) draw_ray(point.rays, i, i);
      point.rays.resize(count);
      rays_ += count;
      return;
    }
    throw InputError(
        fmt::format("no other image sees the ground of image {} from 10° away; raise --images, or try "
                    "another --cover or --seed",
                    anchor + 1));
  }

 private:
  /// Swaps a random ray from `first` on into `slot`.
  void draw_ray(std::vector<Sighting>& rays, std::size_t slot, std::size_t first) {
    std::swap(rays[slot], rays[first + random_.below(rays.size() - first)]);
  }

  /// Leaves all sightings of a new spot in the point: the anchor's first, then one at a sound angle to it.
  bool try_spot(std::uint32_t anchor, Point& point) {
    constexpr double kSoundAngle = 0.9848;  // cos 10°
    const double x = random_.within(1);
    const auto spot = scene_.cast(anchor, x, random_.within(1));
    if (!spot) return false;
    point.truth = design_.terrain.ground(*spot);
    std::vector<Sighting>& rays = point.rays;
    scene_.find_sightings(point.truth, rays);
    const std::vector<View>& views = scene_.views();
    std::erase_if(rays, [&](const Sighting& ray) { return views[ray.image].island != views[anchor].island; });
    const auto own = std::find_if(rays.begin(), rays.end(), [&](const Sighting& ray) { return ray.image == anchor; });
    if (own == rays.end()) return false;
    std::swap(rays[0], *own);
    const auto toward = [&](std::uint32_t image) { return (views[image].centre - point.truth).normalized(); };
    const Vector3 first = toward(anchor);
    for (std::size_t i = 1; i < rays.size(); ++i) {
      draw_ray(rays, i, i);
      if (first.dot(toward(rays[i].image)) > kSoundAngle) continue;
      std::swap(rays[1], rays[i]);
      return true;
    }
    return false;
  }

  const Scene& scene_;
  const Design& design_;
  Random random_;
  std::uint64_t placed_ = 0;
  double rays_ = 0;
};

/// Puts an error on one image coordinate that the point's other rays control well, if it has one.
/// The redundancy number r comes from the point's own intersection, as if the images were fixed.
void plant_blunder(const Scene& scene, Random& random, Point& point) {
  constexpr double kDelta0 = 4.132;  // For a test size of 0.1% and a power of 80%.
  constexpr double kWellControlled = 0.4;
  if (point.rays.size() < 4) return;
  const auto weighted_rows = [&](std::uint32_t image) {
    const View& view = scene.views()[image];
    const Vector3 q = view.object_from_camera.transpose() * (point.truth - view.centre);
    Eigen::Matrix<double, 2, 3> by_q;
    by_q << 1, 0, -q.x() / q.z(), 0, 1, -q.y() / q.z();
    by_q *= scene.lens_of(image).focal() / scene.lens_of(image).sigma / q.z();
    return (by_q * view.object_from_camera.transpose()).eval();
  };
  Matrix3 normal = Matrix3::Zero();
  for (const Sighting& ray : point.rays) normal += weighted_rows(ray.image).transpose() * weighted_rows(ray.image);

  Sighting& ray = point.rays[random.below(point.rays.size())];
  const auto axis = static_cast<int>(random.below(2));
  const Vector3 row = weighted_rows(ray.image).row(axis);
  const double r = 1 - row.dot(normal.inverse() * row);
  if (r < kWellControlled) return;
  const double size = scene.design().options.blunder_size * kDelta0 * scene.lens_of(ray.image).sigma / std::sqrt(r);
  point.blunder = {ray.image, std::copysign(size, random.within(1)) * Eigen::Vector2d::Unit(axis)};
  ray.pixel += point.blunder->error;
}

/// Turns true points into measured ones.
class PointMeasurer {
 public:
  explicit PointMeasurer(const Scene& scene)
      : scene_(scene),
        options_(scene.design().options),
        random_(options_.seed, Stream::noise),
        blunder_random_(options_.seed, Stream::blunders) {}

  void measure(Point& point, bool control) {
    const double noise = options_.noise_free ? 0 : 1;
    const double ground_pixel = scene_.ground_pixel(point.rays[0].image);
    point.sigma = control ? std::pow(10.0, std::round(std::log10(ground_pixel))) : kAbsent;
    point.given =
        point.truth + (control ? noise * point.sigma : options_.start_error * ground_pixel) * random_.normal3();
    for (Sighting& ray : point.rays) {
      ray.pixel += noise * scene_.lens_of(ray.image).sigma * Eigen::Vector2d{random_.normal(), random_.normal()};
    }
    point.blunder.reset();
    blunders_owed_ += options_.blunders * point.rays.size();
    if (blunders_owed_ > blunder_random_.uniform()) plant_blunder(scene_, blunder_random_, point);
    if (point.blunder) --blunders_owed_;
  }

 private:
  const Scene& scene_;
  const SimulateOptions& options_;
  Random random_;
  Random blunder_random_;
  double blunders_owed_ = 0;
};

}  // namespace

void for_each_point(const Scene& scene, const PointVisitor& visit) {
  const Design& design = scene.design();
  const std::uint64_t images = design.all_images();
  const std::uint64_t ordinary = design.points - (design.options.hub > 0 ? 1 : 0);
  const Scatter anchors(images);
  PointPlacer placer(scene);
  PointMeasurer measurer(scene);

  // A round has a point for each image. They are made in the images' order, which keeps neighbours in the cache, and
  // visited in scattered order. The closing points make the count of rays exact, and must not all lie on the rim.
  Point point;
  std::vector<Point> round(images);
  std::vector<std::uint32_t> order;
  for (std::uint64_t first = 0; first < ordinary; first += order.size()) {
    const std::uint64_t left = ordinary - first;
    order.resize(left > kClosingPoints ? std::min(images, left - kClosingPoints) : 1);
    for (std::size_t i = 0; i < order.size(); ++i) order[i] = anchors(first + i);
    std::sort(order.begin(), order.end());
    for (std::size_t i = 0; i < order.size(); ++i) {
      placer.place(order[i], left - i, point);
      measurer.measure(point, first < images && scene.views()[order[i]].control);
      round[order[i]] = Point(point);  // A fresh copy is no larger than its rays need.
    }
    for (std::size_t i = 0; i < order.size(); ++i) visit(first + i, round[anchors(first + i)]);
  }
  if (ordinary == design.points) return;
  placer.place_hub(point);
  measurer.measure(point, false);
  visit(ordinary, point);
}

}  // namespace quire::simulation
