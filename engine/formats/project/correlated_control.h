// Points whose given coordinates are correlated. Each such coordinate becomes a measurement.
#pragma once

#include <unordered_map>

#include "engine/formats/text/csv_reader.h"
#include "engine/model/clusters.h"

namespace quire {

class CorrelatedControl {
 public:
  explicit CorrelatedControl(Network& network) : network_(network) {}

  /// Whether the row has a covariance other than 0.
  static bool is_in(CsvReader& table);
  /// Takes the sigmas off the point.
  void add(CsvReader& table, PointRecord& point);
  void finish(const CsvReader& table, RecordSink& sink);

 private:
  Network& network_;
  std::unordered_map<std::string, std::uint32_t> points_;
  std::vector<Correlation> correlations_;
};

/// Easting, northing and elevation, where they are x, y and z in some order.
ColumnAliases coordinate_aliases(const SurveySetup& setup);

/// The row's cov_xy, cov_xz and cov_yz. `measurements` are those of its x, y and z, or kNone.
void read_point_covariances(CsvReader& table, const Network& network, const std::array<std::uint32_t, 3>& measurements,
                            std::vector<Correlation>& correlations);

/// form_clusters, with an InputError for a covariance that is not positive definite.
void correlate(Network& network, std::span<const Correlation> correlations, const std::string& file, RecordSink& sink);

}  // namespace quire
