// A small seeded project in which every survey observation type takes part.
#pragma once

#include <array>
#include <filesystem>
#include <map>
#include <string>

namespace quire::test {

/// Each type up to kModelPoints determines the points by itself, levelling their heights only. Shapes need one of them
/// or photographs.
enum HybridType : unsigned {
  kDistances = 1U << 0,
  kPolar = 1U << 1,
  kHeightDifferences = 1U << 2,
  kBaselines = 1U << 3,
  kModelPoints = 1U << 4,
  kPlane = 1U << 5,
  kLine = 1U << 6,
  kPolynomial = 1U << 7,
  kAllHybridTypes = (1U << 8) - 1,
};

struct HybridOptions {
  unsigned types = kAllHybridTypes;
  bool photographs = false;  ///< Six images of one fixed camera, and tie points that only they see.
  bool controlled = true;    ///< S0 is fixed, and S1 to S4 are observed.
  bool start_values = true;  ///< For points and images, a few centimetres off.
  double noise = 1;          ///< In units of the stated sigmas.
  std::array<double, 3> origin{};
  unsigned seed = 1;
};

struct HybridTruth {
  std::map<std::string, std::array<double, 3>> points;  ///< H0 and H1 are only levelled.
  int datum_defect = 0;
};

/// The points are stations S, ground points G on a quadric, wall points W, cable points L and tie points T.
HybridTruth write_hybrid_network(const std::filesystem::path& folder, const HybridOptions& options = {});

}  // namespace quire::test
