// A BAL file states its counts, then lists all rays, then all cameras, then all points. Rather than hold anything,
// the points are generated once for each.
#include <fmt/format.h>

#include <algorithm>

#include "engine/simulate/start_values.h"
#include "engine/simulate/tables.h"

namespace quire::simulation {

Simulation write_bal(const Scene& scene, const std::filesystem::path& folder) {
  const SimulateOptions& options = scene.design().options;
  Simulation counts = write_truth(scene, folder, [](std::uint64_t, const Point&) {});
  counts.input = folder / "problem.txt";
  Rows rows(counts.input, fmt::format("{} {} {}", counts.images, counts.points, counts.rays), ' ');
  const auto one_per_line = [&](const Vector3& values) {
    for (const double value : values) rows.number(value).end();
  };

  const int digits = pixel_digits(options);
  std::vector<Sighting> rays;
  for_each_point(scene, [&](std::uint64_t index, const Point& point) {
    rays = point.rays;
    std::sort(rays.begin(), rays.end(), [](const Sighting& a, const Sighting& b) { return a.image < b.image; });
    for (const Sighting& ray : rays) {
      rows.id(ray.image).id(index).number(ray.pixel.x(), digits).number(ray.pixel.y(), digits).end();
    }
  });

  Random pose_random(options.seed, Stream::poses);
  Random lens_random(options.seed, Stream::cameras);
  for (std::uint32_t image = 0; image < counts.images; ++image) {
    const Pose pose = given_pose(scene, image, pose_random);
    const Matrix3 camera_from_object = rotation_from_angles(pose.angles).transpose();
    const Lens lens = start_lens(scene.lens_of(image), options.start_error, lens_random);
    one_per_line(vector_from_rotation(camera_from_object));
    one_per_line(-camera_from_object * pose.centre);
    one_per_line({lens.focal(), lens.k1, lens.k2});
  }

  for_each_point(scene, [&](std::uint64_t, const Point& point) { one_per_line(point.given); });
  rows.close();
  return counts;
}

}  // namespace quire::simulation
