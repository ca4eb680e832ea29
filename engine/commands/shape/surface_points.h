// A body's points with the sigmas of their radii, paged.
#pragma once

#include <filesystem>

#include "engine/commands/solve/assess/figures.h"
#include "engine/model/records.h"
#include "engine/model/rotation.h"

namespace quire::shape {

struct PointImport {
  std::uint64_t rows_read = 0;
  SortedRuns runs;
  PagedList<std::string>::Extent ids;
  bool read = false, stored = false;

  std::uint64_t unplaced = 0, first_unplaced_line = 0;
  std::uint64_t weighted = 0, fixed = 0;  ///< Points with a variance above 0, and with one of 0.
  std::uint64_t partial = 0;              ///< Points with a sigma for only some axes.
  double log_variance_sum = 0;
  std::vector<Warning> warnings;

  std::uint64_t count() const { return ids.records; }
  void fields(auto& visit) {
    visit(rows_read, runs, ids, read, stored, unplaced, first_unplaced_line, weighted, fixed, log_variance_sum,
          warnings);
    visit.since(5, partial);
  }
};

inline constexpr const char* kPointIdList = "point-ids";

void import_points(Runtime& runtime, const std::filesystem::path& path, bool equal_weights, PointImport& state);

struct SurfacePoint {
  Vector3 position;
  double sigma;
};

/// For one thread.
class SurfacePoints {
 public:
  struct Stored {
    static constexpr std::size_t kStoredBytes = 32;

    std::array<double, 3> position;
    double variance;  ///< NaN if the file gives none.
  };

  SurfacePoints(Pager& pager, const PointImport& import);

  std::uint64_t size() const { return count_; }
  SurfacePoint operator[](std::uint64_t index);

 private:
  FigureTable<Stored> table_;
  std::uint64_t count_;
  double typical_variance_;
};

}  // namespace quire::shape
