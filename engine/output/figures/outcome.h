// What an adjustment has found, apart from the long tables. The summary and the reports are written from it.
#pragma once

#include "engine/formats/input.h"
#include "engine/output/figures/evidence.h"
#include "engine/output/figures/survey_listing.h"
#include "engine/output/figures/tallies.h"
#include "engine/statistics/checks.h"
#include "engine/statistics/variance_components.h"
#include "engine/statistics/verdict.h"
#include "quire/summary.h"

namespace quire {

/// Sums over the strips as their rows are written.
struct Tallies {
  double redundancy_sum = 0;
  std::vector<GroupSums> groups;
  std::uint64_t rejected_rows = 0;
  std::uint64_t cloud_points = 0;
  std::map<std::string, std::uint64_t> warnings;  ///< By kind, beyond those of the import.
  Evidence evidence;
  report::Tallies report;
  SurveyListing survey;

  void fields(auto& visit) {
    visit(redundancy_sum, groups, rejected_rows, cloud_points, warnings, evidence, report);
    visit.since(4, survey);
  }
};

struct ComponentDatum {
  std::uint32_t first_object = kNone;  ///< Names the component.
  std::uint64_t images = 0;
  int defect = 0;
  std::string open;  ///< The open motions in words.
  std::string text;  ///< Which datum its figures refer to.
};

struct Outcome {
  const Input& input;
  const Options& options;
  const Problem& problem;
  const Iteration& iteration;
  const Checks& checks;
  const Cofactors* cofactors;  ///< Null with Quality::none.
  TestLevels levels;
  OutlierTest outlier_test;
  Summary summary;

  std::vector<ComponentDatum> components;
  std::string datum;  ///< One sentence for the whole network.
  std::optional<GlobalTest> global_test;
  Tallies tallies;
  std::map<std::string, std::uint64_t> warnings;  ///< All, by kind.
  /// What concerns the run as a whole, most serious first. Also in warnings.csv.
  std::vector<Warning> alerts;
  std::span<const double> outer;  ///< By Network::parameters; empty without --outer.
  int reweighting_rounds = 0;

  std::size_t memory_limit = 0;
  int threads = 1;
  std::uint64_t peak_disk_bytes = 0;
  ReducedSystem::Seconds solver_seconds;  ///< Of this run alone.

  /// What turns cofactors into covariances.
  double variance() const { return sd_factor(summary) * sd_factor(summary); }
  /// Of a point that is an object, as adjusted.
  Vector3 position_of(std::uint32_t point) const {
    return Vector3(&iteration.current.values[problem.network.objects[point].first]);
  }
};

/// Beyond this, the tables and the report mark a correlation.
inline constexpr double kHighCorrelation = 0.95;

inline double correlation_of(const Eigen::MatrixXd& cofactors, int i, int j) {
  return cofactors(i, j) / std::sqrt(cofactors(i, i) * cofactors(j, j));
}

/// Fills `components` and `datum`, and adds the alerts about islands and minimal datums.
void describe_datum(Outcome& outcome);

}  // namespace quire
