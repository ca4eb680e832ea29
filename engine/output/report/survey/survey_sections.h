// The sections of a survey's report, and how they write its figures. They need ReportSource::survey.
#pragma once

#include "engine/output/figures/survey/survey_figures.h"
#include "engine/output/report/sections/sections.h"

namespace quire::report {

void add_survey_plan(Document& document, const ReportSource& source);
void add_coordinates(Document& document, const ReportSource& source);
void add_relative_ellipses(Document& document, const ReportSource& source);
void add_misclosures(Document& document, const ReportSource& source);
void add_survey_observations(Document& document, const ReportSource& source);

/// Values in the user's notation, and small figures in mm, and in seconds or cc.
class SurveyCells {
 public:
  explicit SurveyCells(const ReportSource& source);

  Cell length(double value) const { return fixed(value, decimals_ + 3); }
  Cell millimetres(double value) const { return fixed(1e3 * value, decimals_); }
  Cell angle(double radians) const;
  Cell seconds(double radians) const;
  /// To whole degrees or gon.
  Cell azimuth(double radians) const;
  Cell point(std::uint32_t object) const { return id(network_.objects[object].id); }
  /// Such as "v (″)".
  std::string in_seconds(std::string_view title) const;
  std::string in_angle_unit(std::string_view title) const;

 private:
  const Network& network_;
  int decimals_ = 1;  ///< Of a millimetre.
};

/// Takes out the columns in which every cell is empty or a dash.
void drop_empty_columns(Table& table);

}  // namespace quire::report
