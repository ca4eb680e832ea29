#include "engine/commands/shape/surface_points.h"

#include <fmt/format.h>

#include "engine/formats/text/csv_reader.h"

namespace quire::shape {
namespace {

constexpr const char* kPointRuns = "point-runs";
constexpr const char* kPointPages = "surface-points";
// A fixed point must not outweigh the others by more than normal equations can bear.
constexpr double kLeastVarianceShare = 1e-6;

// A table of results has many columns that do not matter here.
class ReadingRemarks : public RecordSink {
 public:
  explicit ReadingRemarks(std::vector<Warning>& warnings) : warnings_(warnings) {}
  void add(const PointRecord& /*point*/) override {}
  void add(const RayRecord& /*ray*/) override {}
  void warn(const Warning& warning) override {
    if (warning.kind != "ignored_columns") warnings_.push_back(warning);
  }

 private:
  std::vector<Warning>& warnings_;
};

class PointColumns {
 public:
  explicit PointColumns(CsvReader& table)
      : table_(table),
        position_(find("x", "y", "z")),
        sd_(find("sd_x", "sd_y", "sd_z")),
        sigma_(find("sigma_x", "sigma_y", "sigma_z")),
        compass_(find("sigma_east", "sigma_north", "sigma_up")),
        cov_(find("cov_xy", "cov_xz", "cov_yz")),
        rays_(table.column("rays")) {}

  /// NaN for a point that an adjustment could not place.
  Vector3 position() {
    const bool one_ray = table_.number_or(rays_) == 1 && !numbers(sd_).allFinite() && !numbers(sigma_).allFinite();
    return one_ray ? Vector3::Constant(kAbsent) : numbers(position_);
  }

  double radial_variance(const Vector3& direction) {
    const Vector3 sigma = lengths(sigma_);
    const Vector3 sd = lengths(sd_);
    if (sd.array().isNaN().all() && sigma.array().isNaN().all()) return std::pow(lengths(compass_)[2], 2);
    Vector3 along;
    for (int axis = 0; axis < 3; ++axis) along[axis] = direction[axis] * (std::isnan(sd[axis]) ? sigma : sd)[axis];
    const Vector3 products(direction.x() * direction.y(), direction.x() * direction.z(), direction.y() * direction.z());
    double variance = along.squaredNorm();
    for (int i = 0; i < 3; ++i) variance += 2 * products[i] * table_.number_or(cov_[i], 0);
    if (variance < -1e-6 * along.squaredNorm())
      table_.fail("the cov columns are too large for the sd columns; they form no covariance matrix");
    return variance < 0 ? 0 : variance;
  }

  bool has_some_sigma() {
    return !(numbers(sigma_).array().isNaN() && numbers(sd_).array().isNaN() && numbers(compass_).array().isNaN())
                .all();
  }

 private:
  using Three = std::array<CsvColumn, 3>;
  Three find(const char* a, const char* b, const char* c) const {
    return {table_.column(a), table_.column(b), table_.column(c)};
  }

  Vector3 numbers(const Three& columns) {
    constexpr double kLargest = 1e50;
    Vector3 values;
    for (int i = 0; i < 3; ++i) {
      values[i] = table_.number_or(columns[i]);
      if (std::abs(values[i]) > kLargest) table_.fail(columns[i], "which is too large; choose other units");
    }
    return values;
  }

  Vector3 lengths(const Three& columns) {
    Vector3 values = numbers(columns);
    for (int i = 0; i < 3; ++i) {
      if (values[i] < 0) table_.fail(columns[i], "but must not be negative");
    }
    return values;
  }

  CsvReader& table_;
  Three position_, sd_, sigma_, compass_, cov_;
  CsvColumn rays_;
};

void remark_on_points(PointImport& state) {
  const auto remark = [&](const char* kind, std::string message) {
    state.warnings.push_back({kind, "", "", std::move(message)});
  };
  if (state.unplaced > 0) {
    remark("points_left_out",
           fmt::format("{} points lack a coordinate or have a single ray, and are left out; the first is on line {}",
                       state.unplaced, state.first_unplaced_line));
  }
  const std::uint64_t unknown = state.count() - state.weighted - state.fixed;
  if (state.weighted > 0 && unknown > 0) {
    remark(
        "missing_sigma",
        fmt::format("{} points lack an sd or sigma for some axis, and get the geometric mean of the others", unknown));
  } else if (state.weighted == 0 && state.fixed + state.partial > 0) {
    remark("missing_sigma", fmt::format("all points have equal weights, since the only sigmas, those of {} points, are "
                                        "0 or lack an axis; give them for x, y and z, or give sigma_up",
                                        state.fixed + state.partial));
  }
}

void read_points(Runtime& runtime, const std::filesystem::path& path, bool equal_weights, PointImport& state) {
  CsvReader table(path, {"x", "y", "z"},
                  {"point", "sd_x", "sd_y", "sd_z", "sigma_x", "sigma_y", "sigma_z", "cov_xy", "cov_xz", "cov_yz",
                   "rays", "sigma_east", "sigma_north", "sigma_up"});
  PointColumns columns(table);
  const CsvColumn id = table.column("point");
  StateSorter sorter(runtime, kPointRuns, state.runs);
  PagedList<std::string> ids(runtime.pager().table(kPointIdList), state.ids);
  const BeforeCheckpoint flush(runtime, [&] { ids.flush(); });
  for (std::uint64_t row = 0; table.next(); ++row) {
    if (row < state.rows_read) continue;
    if (row % kRecordsPerCommit == 0) {
      runtime.progress("points", static_cast<double>(row), 0, "points");
      runtime.commit_point();
    }
    ++state.rows_read;
    const Vector3 position = columns.position();
    if (!position.allFinite()) {
      if (state.unplaced++ == 0) state.first_unplaced_line = table.line();
      continue;
    }
    if (position.norm() == 0) table.fail("the point lies at the origin, so it has no direction; remove it");
    const double variance = equal_weights ? kAbsent : columns.radial_variance(position.normalized());
    if (variance > 0) ++state.weighted, state.log_variance_sum += std::log(variance);
    if (variance == 0) ++state.fixed;
    if (std::isnan(variance) && !equal_weights && columns.has_some_sigma()) ++state.partial;
    sorter.add(state.count(), SurfacePoints::Stored{{position.x(), position.y(), position.z()}, variance});
    ids.add(table.empty(id) ? std::to_string(row + 1) : std::string(table.id(id)));
  }
  ids.flush();
  sorter.close();
  ReadingRemarks remarks(state.warnings);
  table.report(remarks);
  remark_on_points(state);
}

}  // namespace

void import_points(Runtime& runtime, const std::filesystem::path& path, bool equal_weights, PointImport& state) {
  if (!state.read) read_points(runtime, path, equal_weights, state);
  state.read = true;
  FigureTable<SurfacePoints::Stored> pages(runtime.pager().table(kPointPages));
  if (!state.stored) pages.fill(runtime, runtime.pager().table(kPointRuns), state.runs, state.count());
  state.stored = true;
}

SurfacePoints::SurfacePoints(Pager& pager, const PointImport& import)
    : table_(pager.table(kPointPages)),
      count_(import.count()),
      typical_variance_(import.weighted > 0 ? std::exp(import.log_variance_sum / static_cast<double>(import.weighted))
                                            : kAbsent) {}

SurfacePoint SurfacePoints::operator[](std::uint64_t index) {
  const Stored point = table_[index];
  const double variance = std::isnan(typical_variance_) ? 1
                          : std::isnan(point.variance)
                              ? typical_variance_
                              : std::max(point.variance, kLeastVarianceShare * typical_variance_);
  return {Vector3(point.position.data()), std::sqrt(variance)};
}

}  // namespace quire::shape
