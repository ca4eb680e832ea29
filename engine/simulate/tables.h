// The tables that a simulated project and its truth have in common.
#pragma once

#include <filesystem>
#include <string>

#include "engine/formats/text/output_file.h"
#include "engine/simulate/points.h"

namespace quire::simulation {

inline constexpr int kAllDigits = 0;

/// Of an image coordinate.
inline int pixel_digits(const SimulateOptions& options) { return options.noise_free ? kAllDigits : 7; }

/// Writes rows of cells. An absent number is an empty cell.
class Rows {
 public:
  Rows(const std::filesystem::path& path, std::string_view header, char delimiter = ',');

  Rows& text(std::string_view cell);
  Rows& id(std::uint64_t cell);
  Rows& number(double cell, int digits = kAllDigits);
  Rows& numbers(const Vector3& cells, int digits = kAllDigits);
  void end();
  void close() { file_.close(); }

 private:
  OutputFile file_;
  std::string row_;
  char delimiter_;
};

/// Turns the simulation's own indices and coordinates into those of the files. BAL counts from 0. A project counts
/// from 1, does not list its points in the order of their ids, and puts a flat block at map coordinates.
class Labels {
 public:
  explicit Labels(const Design& design) : bal_(design.bal), flat_(design.terrain.flat()), scatter_(design.points) {}

  std::uint64_t image(std::uint32_t index) const { return bal_ ? index : index + 1; }
  std::uint64_t point(std::uint64_t index) const { return bal_ ? index : scatter_(index) + 1; }
  Vector3 place(const Vector3& at) const { return flat_ && !bal_ ? at + Vector3(500e3, 5400e3, 300) : at; }

 private:
  bool bal_;
  bool flat_;
  Scatter scatter_;
};

enum class Values : std::uint8_t { truth, given };

void write_cameras(const Scene& scene, const std::filesystem::path& folder, Values values);
void write_images(const Scene& scene, const std::filesystem::path& folder, Values values);

/// Writes all of folder/truth, and passes each point on. Returns the counts.
Simulation write_truth(const Scene& scene, const std::filesystem::path& folder, const PointVisitor& visit);

/// Each writes its truth too.
Simulation write_project(const Scene& scene, const std::filesystem::path& folder);
Simulation write_bal(const Scene& scene, const std::filesystem::path& folder);

}  // namespace quire::simulation
