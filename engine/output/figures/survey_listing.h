// What the report keeps of a survey's observations as they stream past: all of them, or else the worst.
#pragma once

#include "engine/statistics/assessment.h"

namespace quire {

struct SurveyListing {
  static constexpr std::size_t kMostListed = 1500;  ///< Measurements.
  static constexpr std::size_t kWorstListed = 100;  ///< Scalars, of a larger survey.

  struct Row {
    std::uint32_t measurement = 0, row = 0;
    bool rejected = false;
    double size = 0;  ///< abs(w); in a plan, 1 − r.
    double v = 0, sigma = 0, r = 0, w = 0, mdb = 0, shift = 0;

    void fields(auto& visit) { visit(measurement, row, rejected, size, v, sigma, r, w, mdb, shift); }
  };

  static bool is_whole(const Network& network) { return network.measurements.size() <= kMostListed; }
  void add(const StripFigures& figures, std::span<const Item> items, const Network& network);

  std::vector<Row> rows;

  void fields(auto& visit) { visit(rows); }
};

/// Whether it is one of a land surveyor's observations between points, or an observed coordinate.
bool is_surveyed(const Measurement& measurement);
/// Whether the results have a survey's columns, tables and sections. A photo block with scale bars is no survey.
bool is_survey(const Network& network);

}  // namespace quire
