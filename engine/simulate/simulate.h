// Seeded synthetic networks with their truth. Memory grows with the images, never with the points.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace quire {

/// What is unset comes from the kind. docs/simulate.md has the details under the same names.
struct SimulateOptions {
  std::string kind = "block";
  std::string format = "project";  ///< Or "bal".
  std::uint64_t seed = 1;

  std::optional<std::uint64_t> images;
  std::optional<std::uint64_t> points;
  std::optional<double> rays;   ///< Mean per point.
  std::optional<double> cover;  ///< How many images see a typical ground spot.
  std::uint64_t islands = 1;
  std::uint64_t polar_cap = 0;  ///< More images, crowded over a globe's north pole.
  std::uint64_t hub = 0;        ///< More images, which all measure one point.
  std::uint64_t rounds = 1;     ///< How often a national network is observed.

  std::optional<std::string> datum;           ///< "control", "poses" or "free".
  std::optional<double> position_sigma;       ///< Declared, in metres; 0 fixes the positions.
  std::optional<double> true_position_sigma;  ///< Of their noise, where that differs.
  std::optional<double> angle_sigma;          ///< In degrees.
  bool self_calibrate = false;

  bool noise_free = false;
  double start_error = 5;   ///< In pixels, per unknown.
  double blunders = 0;      ///< The share of image points that get one.
  double blunder_size = 2;  ///< In multiples of the smallest detectable error.

  std::optional<bool> inertial;
  std::optional<std::vector<std::string>> estimate;  ///< Coefficients of the rotation model.

  std::function<void(double)> progress;  ///< Gets the share that is done.
};

struct Simulation {
  std::filesystem::path input;  ///< What to adjust: the project folder, or the file of observations.
  std::uint64_t images = 0;
  std::uint64_t points = 0;
  std::uint64_t rays = 0;
  std::uint64_t blunders = 0;
};

std::vector<std::string> simulation_kinds();

/// Writes the network into `folder` and its truth into folder/truth. Throws InputError for options that describe no
/// network, and for a folder that holds anything but an earlier simulation.
Simulation simulate(const SimulateOptions& options, const std::filesystem::path& folder);

}  // namespace quire
