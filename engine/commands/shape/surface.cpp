#include "engine/commands/shape/surface.h"

#include <fmt/format.h>

#include <numbers>
#include <utility>

#include "engine/formats/text/output_file.h"

namespace quire::shape {
namespace {

struct GaussNode {
  double place, weight;
};

GaussNode gauss_legendre_node(int index, int count) {
  double x = std::cos(std::numbers::pi * (index + 0.75) / (count + 0.5));
  double slope = 1;
  for (int step = 0; step < 6; ++step) {
    double value = 1, before = 0;
    for (int n = 1; n <= count; ++n) before = std::exchange(value, ((2 * n - 1) * x * value - (n - 1) * before) / n);
    slope = count * (x * value - before) / (x * x - 1);
    x -= value / slope;
  }
  return {x, 2 / ((1 - x * x) * slope * slope)};
}

}  // namespace

Solid::Solid(const Harmonics& harmonics, std::span<const double> coefficients)
    : derivatives(kFigures * harmonics.size()) {
  const int latitudes = 2 * harmonics.degree() + 1;
  const int longitudes = 2 * latitudes;
  LatitudeCircle circle(harmonics, longitudes);
  std::vector<double> integrand(longitudes);
  for (int i = 0; i < latitudes; ++i) {
    const GaussNode node = gauss_legendre_node(i, latitudes);
    const double area = node.weight * 2 * std::numbers::pi / longitudes;
    circle.move_to(std::asin(node.place));
    const std::vector<double> radii = circle.radii(coefficients);
    for (int k = 0; k < kFigures; ++k) {
      for (int j = 0; j < longitudes; ++j) {
        integrand[j] = area * radii[j] * radii[j] * (k < 3 ? radii[j] * circle.direction(j)[k] : 1);
        values[k] += integrand[j] * radii[j] / (k < 3 ? 4 : 3);
      }
      circle.add_transform(integrand, &derivatives[k], kFigures);
    }
  }
  for (int k = 0; k < 3; ++k) {
    values[k] /= values[3];
    for (std::size_t at = 0; at < derivatives.size(); at += kFigures)
      derivatives[at + k] = (derivatives[at + k] - values[k] * derivatives[at + 3]) / values[3];
  }
}

void write_mesh(const std::filesystem::path& path, const Harmonics& harmonics, std::span<const double> coefficients) {
  const int bands = std::max(3 * harmonics.degree(), 60);
  const int around = 2 * bands;
  const int vertices = (bands - 1) * around + 2;
  OutputFile file(path);
  file.write(fmt::format(
      "ply\nformat binary_little_endian 1.0\ncomment written by quire\nelement vertex {}\nproperty double x\nproperty "
      "double y\nproperty double z\nelement face {}\nproperty list uchar int vertex_indices\nend_header\n",
      vertices, 2 * (bands - 1) * around));
  LatitudeCircle circle(harmonics, around);
  for (int ring = 0; ring <= bands; ++ring) {
    circle.move_to(std::numbers::pi * (static_cast<double>(ring) / bands - 0.5));
    const std::vector<double> radii = circle.radii(coefficients);
    for (int j = 0; j < (ring % bands == 0 ? 1 : around); ++j) {
      const Vector3 vertex = radii[j] * circle.direction(j);
      file.write({reinterpret_cast<const char*>(vertex.data()), 3 * sizeof(double)});
    }
  }
  const auto vertex = [&](int ring, int j) {
    return std::clamp(1 + (ring - 1) * around + j % around, 0, vertices - 1);
  };
  const auto triangle = [&](const std::array<std::int32_t, 3>& corners) {
    file.write("\3");
    file.write({reinterpret_cast<const char*>(corners.data()), sizeof corners});
  };
  for (int ring = 1; ring < bands; ++ring) {
    for (int j = 0; j < around; ++j) {
      triangle({vertex(ring, j), vertex(ring - 1, j + 1), vertex(ring, j + 1)});
      triangle({vertex(ring, j), vertex(ring, j + 1), vertex(ring + 1, j)});
    }
  }
  file.close();
}

}  // namespace quire::shape
