// report.html and report.txt of an adjustment.
#pragma once

#include "engine/output/figures/outcome.h"

namespace quire {

struct SurveyFigures;

/// What the report is written from, beside the tallies in the outcome.
struct ReportSource {
  const Outcome& outcome;
  std::span<const View> views;    ///< At the adjusted values.
  std::span<const double> sd;     ///< By Network::parameters.
  std::span<const Pivot> pivots;  ///< Of the reduced system.
  const SurveyFigures* survey = nullptr;

  const Network& network() const { return outcome.problem.network; }
  const report::Tallies& tallies() const { return outcome.tallies.report; }
};

void write_report(const std::filesystem::path& folder, const ReportSource& source);

}  // namespace quire
