#include "tests/colmap/control_field.h"

#include <fmt/format.h>

#include <numbers>

#include "tests/support/worst.h"

namespace quire::test {

ControlField::ControlField(unsigned seed, std::size_t points, std::size_t marks_each, double noise, double relief)
    : random(seed), sigma(noise) {
  const auto jitter = [&](double sd) { return std::sqrt(3) * uniform(-sd, sd); };
  scene.model_from_truth = {{0, 0, 0}, {3, -2, 1}, rotation_from_vector({jitter(1), jitter(1), jitter(1)}), 0.04};
  scene.write(folder / "model", true);
  for (std::size_t point = 0; point < points; ++point) {
    const double turn = 2 * std::numbers::pi * (static_cast<double>(point) + uniform(0, 0.5)) / points;
    const double reach = uniform(50, 100);
    const Vector3 truth(reach * std::cos(turn), reach * std::sin(turn), uniform(0, relief));
    known.emplace_back(truth + Vector3{jitter(noise), jitter(noise), jitter(noise)});
    // Each mark is in another exposure of the rig.
    const std::size_t first = marks_each == 1 ? point : random() % 6;
    for (std::size_t i = 0; i < marks_each; ++i) {
      const std::size_t image = 2 * ((first + i) % 6) + random() % 2;
      const auto [u, v] = scene.pixel(image, truth);
      marks.push_back({point, image, {u + jitter(1), v + jitter(1)}});
    }
  }
}

std::string ControlField::text() const {
  std::string lines = "local\n";
  for (const Mark& mark : marks) {
    const Vector3& at = known[mark.point];
    lines += fmt::format("{}\t{}\t{}\t{}\t{}\t{}\t{}\n", at.x(), at.y(), at.z(), mark.pixel[0], mark.pixel[1],
                         scene.images[mark.image].name, label(mark.point));
  }
  return lines;
}

ReadOptions ControlField::options(const std::string& control) const {
  write_file(folder / "gcp_list.txt", control);
  return {.control = folder / "gcp_list.txt", .control_sigma = {{sigma, sigma}}};
}

double ControlField::worst_miss(const WholeInput& input) const {
  double worst = 0;
  for (const colmap::PointEntry& point : scene.points) {
    const auto& [x, y, z] = input.points.at(std::to_string(point.id)).position;
    worst = worse(worst, (Vector3(x.value, y.value, z.value) - Vector3(point.position.data())).norm());
  }
  return worst;
}

}  // namespace quire::test
