// The radii of a body from a raster that GDAL reads, such as a GeoTIFF or an ISIS cube. GDAL is large, so it is opened
// only here, at run time.
#pragma once

#include <filesystem>
#include <memory>

#include "engine/model/rotation.h"
#include "storage/memory_budget.h"

namespace quire {

class Dem {
 public:
  /// What GDAL, PROJ and their cache add to the process.
  static constexpr std::size_t kResidentBytes = std::size_t{96} << 20;

  /// Throws InputError unless the file is a map of this globe.
  Dem(const std::filesystem::path& file, const Globe& globe, MemoryBudget& budget);
  ~Dem();

  /// Interpolated. Absent off the raster, and where it has no data. Thread-safe.
  double radius(const Vector3& direction) const;

 private:
  struct Raster;
  std::unique_ptr<Raster> raster_;
};

}  // namespace quire
