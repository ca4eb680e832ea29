// What a row of polar.csv needs to know of the other rows of its set. Memory grows with the sets, and
// with how often the rows change stations.
#pragma once

#include <array>
#include <functional>
#include <map>
#include <optional>

#include "engine/formats/id_index.h"
#include "engine/formats/text/csv_reader.h"

namespace quire {

inline std::string set_key(std::string_view station, std::string_view set) {
  return std::string(station).append(1, '\0').append(set);
}

/// Whether a row's `direction` is a circle reading or an angle from its backsight. It is a reading if its set has one
/// backsight, and a row to it.
class Backsights {
 public:
  /// Reads the table twice, if it has such a column.
  Backsights(const std::function<CsvReader()>& open, RecordSink& sink);

  bool is_angle(const CsvReader& table) const;

 private:
  struct Set {
    std::string backsight;  ///< The first.
    bool several = false;
    bool reads_backsight = false;  ///< In a row that names it.
    bool sights_backsight = false;
  };
  std::uint32_t find(const CsvReader& table) const;

  IdIndex keys_;
  std::vector<Set> sets_;
};

/// The first reading of each sight, which shows whether a later one is of face II. Only recent stations are in memory;
/// one that comes back is looked up among the measurements.
class FirstReadings {
 public:
  using Sight = std::array<std::uint32_t, 3>;  ///< The objects of a direction or an angle.

  explicit FirstReadings(const MeasurementList& measurements) : measurements_(measurements) {}

  std::optional<double> find(const Sight& sight);
  /// After `find`, for the reading that is the next measurement.
  void add(const Sight& sight, double value);

 private:
  // Measurements of one station that follow each other.
  struct Run {
    std::uint32_t first, last, previous;
  };
  void recall(std::uint32_t station);

  const MeasurementList& measurements_;
  std::map<Sight, double> recent_;
  std::vector<Run> runs_;
  std::vector<std::uint32_t> last_run_;  ///< By station.
};

}  // namespace quire
