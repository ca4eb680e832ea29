// Where the images are: aimed at a jittered lattice on the ground, each with its own tilt, range and roll.
#include <fmt/format.h>

#include <Eigen/Geometry>
#include <numbers>

#include "engine/simulate/scene.h"
#include "quire/error.h"

namespace quire::simulation {
namespace {

constexpr double kHalfTurn = std::numbers::pi;
constexpr double kFlyingHeight = 120;

/// The ground that a vertical image shows from a height of 1.
double unit_footprint(const Lens& lens) { return lens.width * lens.height / (lens.focal() * lens.focal()); }

/// Uniform on the disc of this radius at right angles to `up`.
Vector3 sideways(const Vector3& up, double radius, Random& random) {
  const double length = radius * std::sqrt(random.uniform());
  return rotation_from_vector(random.within(kHalfTurn) * up) * up.unitOrthogonal() * length;
}

/// Spreads `count` unit vectors evenly over the sphere.
Vector3 fibonacci_direction(std::uint64_t index, std::uint64_t count) {
  const double z = 1 - (2.0 * index + 1) / count;
  const double longitude = 2 * kHalfTurn * std::fmod(index * std::numbers::phi, 1);
  return {std::sqrt(1 - z * z) * std::cos(longitude), std::sqrt(1 - z * z) * std::sin(longitude), z};
}

/// The campaign that this part of the whole falls to.
std::uint32_t campaign_at(const std::vector<Campaign>& campaigns, double part) {
  double rest = 0;
  for (const Campaign& campaign : campaigns) rest += part * campaign.share;
  std::uint32_t index = 0;
  while (index + 1 < campaigns.size() && rest >= campaigns[index].share) rest -= campaigns[index++].share;
  return index;
}

}  // namespace

Scene::Scene(Design design) : design_(std::move(design)) {
  Random random(design_.options.seed, Stream::views);
  views_.reserve(design_.all_images());
  if (design_.terrain.flat()) {
    lay_out_blocks(random);
  } else {
    lay_out_globe(random);
    if (design_.cover > 0) fit_frames_to_cover();
  }
  add_cap_and_hub(random);
  index_footprints();
}

void Scene::add_view(const Vector3& target, Random& random) {
  View view;
  view.campaign = campaign_at(design_.campaigns, (Scatter(design_.images)(views_.size()) + 0.5) / design_.images);
  const Campaign& campaign = design_.campaigns[view.campaign];
  view.lens = campaign.lens;
  view.time = std::round(86400 * std::lerp(campaign.first_day, campaign.last_day, random.uniform()));

  const Vector3 up = design_.terrain.up(target);
  const Vector3 back = rotation_from_vector(sideways(up, design_.tilt * kHalfTurn / 180, random)) * up;
  if (campaign.nearest > 0) {
    const double distance = std::lerp(campaign.nearest, campaign.farthest, std::pow(random.uniform(), campaign.skew));
    const double along = target.dot(back);
    view.range = std::sqrt(along * along + distance * distance - target.squaredNorm()) - along;
  } else {
    view.range = range_ * (1 + random.within(0.08));
  }
  view.centre = target + view.range * back;
  const Vector3 right = rotation_from_vector(random.within(kHalfTurn) * back) * back.unitOrthogonal();
  view.object_from_camera << right, back.cross(right), back;
  views_.push_back(view);
}

void Scene::lay_out_blocks(Random& random) {
  const auto side_of = [](double count) { return static_cast<std::uint64_t>(std::lround(std::sqrt(count))); };
  const std::uint64_t islands = design_.options.islands;
  range_ = kFlyingHeight;
  spacing_ = range_ * std::sqrt(unit_footprint(design_.lenses[0]) / design_.cover);
  const double island_pitch = spacing_ * (side_of(1.0 * design_.images / islands) + 3) + 3 * range_;
  const std::uint64_t control_stride = side_of(4 * design_.cover);  // Two footprints.
  const auto bears_control = [&](std::uint64_t at, std::uint64_t count) {
    return at % control_stride == 0 || at + 1 == count;
  };

  for (std::uint64_t island = 0; island < islands; ++island) {
    const std::uint64_t count = design_.images * (island + 1) / islands - design_.images * island / islands;
    const std::uint64_t island_row = island / side_of(islands);
    const Vector3 middle = island_pitch * Vector3(island % side_of(islands), island_row, 0);
    const std::uint64_t rows = side_of(count);
    for (std::uint64_t row = 0; row < rows; ++row) {
      const std::uint64_t columns = count * (row + 1) / rows - count * row / rows;
      for (std::uint64_t column = 0; column < columns; ++column) {
        const Vector3 node(((column + 0.5) / columns - 0.5) * count / rows, row + 0.5 - 0.5 * rows, 0);
        add_view(middle + spacing_ * (node + sideways(Vector3::UnitZ(), 0.3, random)), random);
        views_.back().island = island;
        views_.back().control = design_.control && bears_control(row, rows) && bears_control(column, columns);
      }
    }
  }
}

void Scene::lay_out_globe(Random& random) {
  Terrain& terrain = design_.terrain;
  const double step = std::sqrt(4 * kHalfTurn / design_.images);
  spacing_ = step * terrain.radii.mean();
  if (design_.campaigns[0].nearest == 0) {
    range_ = spacing_ * std::sqrt(design_.cover / unit_footprint(design_.lenses[0]));
    terrain.relief = std::min(terrain.relief, 0.08 * range_);
  }
  const double control_share = std::max(16.0 / design_.images, 0.25 / std::max(design_.cover, 3.0));
  for (std::uint64_t i = 0; i < design_.images; ++i) {
    const Vector3 node = fibonacci_direction(i, design_.images);
    const Vector3 direction = (node + sideways(node, 0.3 * step, random)).normalized();
    add_view(terrain.ground(direction.cwiseProduct(terrain.radii)), random);
    // A step of √2 does not resonate with the spiral's golden one, so the control spreads over all longitudes.
    views_.back().control = design_.control && std::fmod(i * std::numbers::sqrt2, 1) < control_share;
  }
}

void Scene::fit_frames_to_cover() {
  constexpr int kSpots = 2000;
  constexpr int kRounds = 12;
  std::vector<Sighting> sightings;
  double cover = 0;
  for (int round = 0; round < kRounds; ++round) {
    index_footprints();
    cover = 0;
    for (int i = 0; i < kSpots; ++i) {
      const Vector3 direction = fibonacci_direction(i, kSpots).reverse();  // Not along the images' own spiral.
      find_sightings(design_.terrain.ground(direction.cwiseProduct(design_.terrain.radii)), sightings);
      cover += static_cast<double>(sightings.size()) / kSpots;
    }
    if (std::abs(cover / design_.cover - 1) < 0.01) return;
    // The root is right for small footprints. Large ones reach the limb and gain less, hence the longer steps.
    const double scale = std::clamp(std::pow(design_.cover / cover, round < 3 ? 0.5 : 1), 0.25, 2.0);
    for (Lens& lens : design_.lenses) {
      lens.width = std::round(lens.width * scale);
      lens.height = std::round(lens.height * scale);
    }
    if (unit_footprint(design_.lenses[0]) > 2) break;
  }
  if (std::abs(cover / design_.cover - 1) < 0.05) return;
  throw InputError(
      fmt::format("{} images around a globe give a cover of about {:.1f}, not {}; raise --images or "
                  "lower --cover",
                  design_.images, cover, design_.cover));
}

void Scene::add_cap_and_hub(Random& random) {
  const Terrain& terrain = design_.terrain;
  const Vector3 pole = terrain.radii.z() * Vector3::UnitZ();
  const double cap_radius = 0.5 * spacing_ * std::sqrt(std::max(design_.cover, 3.0));  // Half a footprint.
  for (std::uint64_t i = 0; i < design_.options.polar_cap; ++i) {
    add_view(terrain.ground(pole + sideways(Vector3::UnitZ(), cap_radius, random)), random);
  }

  hub_ = terrain.ground(terrain.radii.x() * Vector3::UnitX());
  for (std::uint64_t i = 0; i < design_.options.hub; ++i) {
    add_view(hub_, random);
    // Turn away a little, so that the hub is not in the middle of every frame.
    const Lens& lens = design_.lenses[views_.back().lens];
    const double room = 0.3 * std::min(lens.width, lens.height) / lens.focal();
    views_.back().object_from_camera *= rotation_from_vector(sideways(Vector3::UnitZ(), std::min(room, 0.1), random));
  }
}

}  // namespace quire::simulation
