// Seeded control over the COLMAP scene, with noise on marks and coordinates, for tests to spoil.
#pragma once

#include <random>

#include "tests/colmap/scene.h"
#include "tests/formats/reading.h"

namespace quire::test {

struct ControlField {
  struct Mark {
    std::size_t point;  ///< Whose label and coordinates its line has.
    std::size_t image;
    std::array<double, 2> pixel;
  };

  /// `noise` is that of the coordinates, in metres, and `relief` the range of the heights.
  ControlField(unsigned seed, std::size_t points, std::size_t marks_each, double noise = 0.02, double relief = 20);

  double uniform(double from, double to) { return from + (to - from) * static_cast<double>(random()) / 0x1p32; }
  static std::string label(std::size_t point) { return "P" + std::to_string(point); }
  std::string text() const;
  ReadOptions options(const std::string& control) const;
  WholeInput read() const { return WholeInput(folder / "model", options(text())); }
  /// The largest distance of a tie point from its truth.
  double worst_miss(const WholeInput& input) const;

  std::mt19937 random;
  double sigma;
  ColmapScene scene{12};
  Scratch folder{Scratch::Place::memory};
  std::vector<Vector3> known;
  std::vector<Mark> marks;  ///< Point by point. The first is in line 2.
};

}  // namespace quire::test
