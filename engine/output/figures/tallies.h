// What the report keeps of the points and observations as they stream past. Apart from 16 bytes for each image and one
// for each camera, its size is fixed. Strips are added in order, so the sums do not depend on the threads.
#pragma once

#include <map>

#include "engine/output/figures/map_frame.h"

namespace quire::report {

inline constexpr std::size_t kListed = 40;        ///< Rows of a table of the worst.
inline constexpr std::size_t kListedKnown = 300;  ///< Control points, and check points.
inline constexpr std::size_t kMarks = 4000;       ///< Points that a map draws one by one.
inline constexpr std::size_t kSensorColumns = 16, kSensorRows = 12;
inline constexpr std::size_t kTestBins = 50;  ///< Over ±kTestRange; the outermost take all beyond.
inline constexpr double kTestRange = 5;
inline constexpr std::size_t kRedundancyBins = 20;
inline constexpr std::size_t kRayBins = 256;  ///< The last takes all beyond.

/// The kListed entries with the largest `size`, largest first. Of equals, the earlier stays.
template <typename Entry>
struct Largest {
  bool admits(double size) const { return size > (entries.size() < kListed ? -1 : entries.back().size); }
  void add(Entry entry) {
    const auto at = std::find_if(entries.begin(), entries.end(), [&](const Entry& e) { return e.size < entry.size; });
    entries.insert(at, std::move(entry));
    if (entries.size() > kListed) entries.pop_back();
  }

  /// Keeps only the largest of those that are `alike`.
  void add_unless_outdone(Entry entry, const auto& alike) {
    const auto rival = std::find_if(entries.begin(), entries.end(), [&](const Entry& e) { return alike(e, entry); });
    if (rival != entries.end() && rival->size >= entry.size) return;
    if (rival != entries.end()) entries.erase(rival);
    add(std::move(entry));
  }

  std::vector<Entry> entries;

  void fields(auto& visit) { visit(entries); }
};

/// The standard deviations of one coordinate. Its quantiles are good to 1%.
struct Spread {
  void add(double variance, std::string_view point);
  double sd_at(double share) const;

  std::vector<std::uint64_t> bins;  ///< By the leading bits of the variance.
  std::uint64_t count = 0;
  double largest = 0;  ///< Variance.
  std::string largest_at;

  void fields(auto& visit) { visit(bins, count, largest, largest_at); }
};

struct WorstObservation {
  double size;  ///< abs(w)/sigma0, or abs(v)/sigma where no observation has a w.
  std::string type, id, to, component;
  double v, sigma, r, mdb;

  void fields(auto& visit) { visit(size, type, id, to, component, v, sigma, r, mdb); }
};

struct WeakPoint {
  double size;  ///< The sum of its variances.
  std::string id;
  Triple sd;
  double angle;
  std::uint32_t rays;

  void fields(auto& visit) { visit(size, id, sd, angle, rays); }
};

/// Of the lengths of some image residuals.
struct Reprojection {
  double sum = 0, squares = 0;
  std::uint64_t used = 0, rejected = 0;

  void add(double square) { sum += std::sqrt(square), squares += square, ++used; }
  void add(const Reprojection& more) {
    sum += more.sum, squares += more.squares, used += more.used, rejected += more.rejected;
  }
  double mean() const { return used > 0 ? sum / static_cast<double>(used) : kAbsent; }
  double rms() const { return used > 0 ? std::sqrt(squares / static_cast<double>(used)) : kAbsent; }
  void fields(auto& visit) { visit(sum, squares, used, rejected); }
};

/// A control or check point.
struct KnownPoint {
  static constexpr std::size_t kStoredBytes = 56;

  std::array<double, 2> place{kAbsent, kAbsent};  ///< On the map.
  Triple difference{kAbsent, kAbsent, kAbsent};   ///< Adjusted minus given.
  double test = kAbsent;                          ///< The largest of the three.
  std::array<bool, 3> fixed{};
  bool rejected = false;
  std::uint32_t rays = 0;
};

struct KnownPoints {
  std::map<std::string, KnownPoint> listed;  ///< The first kListedKnown.
  Triple squares{};                          ///< Of the differences of all.
  std::array<std::uint64_t, 3> counts{};
  std::uint64_t failed = 0;  ///< Coordinates beyond the critical value.
  bool cut_short = false;
  std::map<std::string, Reprojection> marks;  ///< Of those listed.
  Reprojection all_marks;

  double rms(int axis) const { return counts[axis] > 0 ? std::sqrt(squares[axis] / counts[axis]) : kAbsent; }
  /// Of the distance along those of these axes that have differences.
  double total_rms(int first, int end) const {
    double total = kAbsent;
    for (int axis = first; axis < end; ++axis) {
      if (counts[axis] > 0) total = std::hypot(std::fmax(total, 0), rms(axis));
    }
    return total;
  }
  void fields(auto& visit) { visit(listed, squares, counts, failed, cut_short), visit.since(4, marks, all_marks); }
};

struct Mark {
  static constexpr std::size_t kStoredBytes = 28;

  float x, y;        ///< On the map.
  float xx, xy, yy;  ///< The covariance in the map's axes.
  float sd, r;
};

struct MapCell {
  static constexpr std::size_t kStoredBytes = 32;

  double log_sd = 0, r = 0;  ///< Sums.
  std::uint32_t with_sd = 0, with_r = 0;
  std::uint64_t points = 0;
};

struct ImageSums {
  static constexpr std::size_t kStoredBytes = 16;

  float squares = 0, weighted_squares = 0, r = 0;
  std::uint32_t rays = 0;
};

/// Residuals by place on the sensor, with y down.
struct SensorSums {
  static constexpr std::size_t kStoredBytes = 4640;

  struct Sum {
    double x = 0, y = 0;
    std::uint64_t rays = 0;
  };
  std::array<Sum, kSensorColumns * kSensorRows> cells{};
  std::array<double, 2> reach{};  ///< For measurements from the centre of an image, whose size is not known.
  std::uint64_t camera = 0;       ///< The one with the most rays.
  std::uint64_t cameras = 0;
};

struct Tallies {
  static constexpr std::uint8_t kFromCorner = 0x80, kNoSensor = 0x7f;

  MapFrame frame;
  std::uint64_t columns = 0, rows = 0;
  std::vector<MapCell> cells;
  std::uint64_t mark_every = 1;
  std::vector<Mark> marks;
  std::uint64_t points = 0, off_map = 0;

  std::array<Spread, 3> spreads;
  std::array<std::uint64_t, kTestBins> tests{};
  std::array<std::uint64_t, kRedundancyBins> redundancies{};
  std::array<std::uint64_t, kRayBins> rays{};
  std::uint64_t failed = 0;  ///< Scalar observations in use beyond the critical value.

  Largest<WorstObservation> worst;
  Largest<WeakPoint> weakest;
  KnownPoints control, check;
  std::uint64_t singular_points = 0;
  std::vector<std::pair<std::string, std::uint32_t>> first_singular;  ///< With their rays.

  std::vector<ImageSums> images;
  std::vector<SensorSums> sensors;
  std::vector<std::uint8_t> sensor_of_camera;  ///< Or kNoSensor; with kFromCorner if its pixels count from there.
  Reprojection reprojection;
  Spread pixel_sizes;  ///< At a sample of the points.

  void fields(auto& visit) {
    visit(frame, columns, rows, cells, mark_every, marks, points, off_map, spreads, tests, redundancies, rays, failed,
          worst, weakest, control, check, singular_points, first_singular, images, sensors, sensor_of_camera);
    visit.since(4, reprojection, pixel_sizes);
  }
};

}  // namespace quire::report
