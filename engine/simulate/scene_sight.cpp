// Which images show a spot.
#include <algorithm>
#include <bit>

#include "engine/simulate/scene.h"

namespace quire::simulation {

std::optional<Eigen::Vector2d> Scene::project(std::uint32_t image, const Vector3& spot) const {
  constexpr double kGrazing = 0.34;  // The cosine of 70° from the vertical.
  const View& view = views_[image];
  const Lens& lens = lens_of(image);
  const Vector3 ray = spot - view.centre;
  const Vector3 q = view.object_from_camera.transpose() * ray;
  if (q.z() >= 0) return std::nullopt;
  const Eigen::Vector2d ideal = q.head<2>() / -q.z();
  const double r2 = ideal.squaredNorm();
  const Eigen::Vector2d pixel = lens.offset + lens.focal() * (1 + r2 * (lens.k1 + r2 * lens.k2)) * ideal;
  if (2 * std::abs(pixel.x()) > lens.width || 2 * std::abs(pixel.y()) > lens.height) return std::nullopt;
  if (-ray.dot(design_.terrain.up(spot)) < kGrazing * ray.norm()) return std::nullopt;
  return pixel;
}

std::optional<Vector3> Scene::cast(std::uint32_t image, double x, double y) const {
  const View& view = views_[image];
  const Lens& lens = lens_of(image);
  const Vector3 direction(x * lens.width / 2, y * lens.height / 2, -lens.focal());
  return design_.terrain.hit(view.centre, view.object_from_camera * direction);
}

void Scene::find_sightings(const Vector3& spot, std::vector<Sighting>& found) const {
  found.clear();
  const std::size_t bucket = bucket_of(cell_of(spot));
  for (std::size_t at = bucket_starts_[bucket]; at < bucket_starts_[bucket + 1]; ++at) {
    const std::uint32_t image = bucket_images_[at];
    const Footprint& footprint = footprints_[image];
    if ((spot - footprint.centre).squaredNorm() > footprint.radius * footprint.radius) continue;
    if (const auto pixel = project(image, spot)) found.push_back({image, views_[image].lens, *pixel});
  }
}

Eigen::Array3i Scene::cell_of(const Vector3& spot) const {
  Eigen::Array3i cell = (spot.array() / cell_size_).floor().cast<int>();
  if (design_.terrain.flat()) cell.z() = 0;
  return cell;
}

std::size_t Scene::bucket_of(const Eigen::Array3i& cell) const {
  std::uint64_t key = 0;
  for (const int coordinate : cell) key = (key << 21) + coordinate;
  return Random::mix(key) & (bucket_starts_.size() - 2);
}

void Scene::index_footprints() {
  constexpr double kBeyondCorner = 1.06;  // Distortion lets a frame show a little more.
  const Terrain& terrain = design_.terrain;
  const double horizon = terrain.flat() ? 6 * range_ : 2 * (terrain.radii.maxCoeff() + terrain.relief);
  footprints_.resize(views_.size());
  cell_size_ = 0;
  for (std::uint32_t image = 0; image < views_.size(); ++image) {
    const View& view = views_[image];
    Footprint& footprint = footprints_[image];
    footprint = {view.centre - view.range * view.object_from_camera.col(2)};
    for (int corner = 0; corner < 4; ++corner) {
      const auto spot =
          cast(image, corner & 1 ? kBeyondCorner : -kBeyondCorner, corner & 2 ? kBeyondCorner : -kBeyondCorner);
      const double reach = spot ? (*spot - footprint.centre).norm() + 2 * terrain.relief : horizon;
      footprint.radius = std::max(footprint.radius, std::min(reach, horizon));
    }
    cell_size_ += footprint.radius / views_.size();
  }

  std::vector<std::size_t> buckets;
  const auto buckets_of = [&](const Footprint& footprint) -> const std::vector<std::size_t>& {
    const Eigen::Array3i low = cell_of(footprint.centre.array() - footprint.radius);
    const Eigen::Array3i high = cell_of(footprint.centre.array() + footprint.radius);
    buckets.clear();
    for (int x = low.x(); x <= high.x(); ++x) {
      for (int y = low.y(); y <= high.y(); ++y) {
        for (int z = low.z(); z <= high.z(); ++z) buckets.push_back(bucket_of({x, y, z}));
      }
    }
    std::sort(buckets.begin(), buckets.end());
    buckets.erase(std::unique(buckets.begin(), buckets.end()), buckets.end());
    return buckets;
  };
  // A counting sort, filled from the back of each bucket.
  bucket_starts_.assign(std::bit_ceil(4 * views_.size()) + 1, 0);
  for (const Footprint& footprint : footprints_) {
    for (const std::size_t bucket : buckets_of(footprint)) ++bucket_starts_[bucket];
  }
  std::partial_sum(bucket_starts_.begin(), bucket_starts_.end(), bucket_starts_.begin());
  bucket_images_.resize(bucket_starts_.back());
  for (std::uint32_t image = views_.size(); image-- > 0;) {
    for (const std::size_t bucket : buckets_of(footprints_[image])) bucket_images_[--bucket_starts_[bucket]] = image;
  }
}

}  // namespace quire::simulation
