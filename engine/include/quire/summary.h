#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "quire/options.h"

namespace quire {

/// Red means that the result must not be used. Amber means that something needs attention first.
enum class Severity : std::uint8_t { green, amber, red };

/// A reason for the verdict. A green one is only a remark.
struct Finding {
  std::string kind;  ///< A short name that programs can rely on.
  Severity severity = Severity::green;
  std::string message;
};

/// The headline figures of a job, under their names in summary.json.
struct Summary {
  bool converged = false;
  std::uint64_t images = 0;
  std::uint64_t points = 0;
  std::uint64_t observations = 0;  ///< Scalar equations in use.
  std::uint64_t unknowns = 0;
  std::uint64_t datum_defect = 0;
  std::uint64_t singularities = 0;
  std::int64_t redundancy = 0;
  std::optional<double> redundancy_sum;
  /// False if the redundancy numbers do not add up to the redundancy. The statistics are then not to be trusted.
  bool self_check_passed = true;
  double vtpv_start = 0;
  double vtpv = 0;
  std::optional<double> sigma0;  ///< None without redundancy.
  int iterations = 0;
  std::uint64_t rejected = 0;  ///< Rows of rejected.csv.
  std::uint64_t warnings = 0;

  bool resumed = false;
  std::string device;
  std::uint64_t factor_bytes = 0;
  std::uint64_t peak_memory_bytes = 0;
  std::uint64_t bytes_read = 0;  ///< From the work folder.
  std::uint64_t bytes_written = 0;
  struct Seconds {
    double import = 0, analyse = 0, iterate = 0, quality = 0, write = 0, total = 0;
  } seconds;

  std::string text;  ///< A few lines for a terminal.

  Severity verdict = Severity::green;          ///< The worst of the findings.
  std::vector<Finding> findings;               ///< The most serious first.
  SdScale sd = SdScale::aposteriori;           ///< How sd and covariances are scaled.
  std::uint64_t bytes_before_compression = 0;  ///< Of all blocks written to the work folder.
  std::uint64_t bytes_stored = 0;

  /// False if neither the input nor the options give the image points a sigma. There is then no global test.
  bool sigmas_stated = true;
  /// In pixels, where the image points are: the mean and RMS length of their residuals, and the sd of one coordinate.
  std::optional<double> reprojection_mean, reprojection_rms, image_noise;
  std::optional<double> ground_sample_distance;  ///< The median size of a pixel at the points.
};

}  // namespace quire
