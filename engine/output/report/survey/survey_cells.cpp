#include <numbers>

#include "engine/formats/text/notation.h"
#include "engine/output/report/survey/survey_sections.h"

namespace quire::report {

SurveyCells::SurveyCells(const ReportSource& source) : network_(source.network()) {
  constexpr double kFine = 5e-4, kFinest = 5e-5;
  std::vector<double> sd;
  for (const SurveyPoint& point : source.survey->points.entries) {
    std::ranges::copy_if(point.sd, std::back_inserter(sd), [](double value) { return value > 0; });
  }
  const double usual = sd.empty() ? kFine : quantile(sd, 0.5);
  decimals_ += (usual < kFine) + (usual < kFinest);
}

Cell SurveyCells::angle(double radians) const {
  if (!std::isfinite(radians)) return fixed(radians, 0);
  constexpr double kHalfOfLastDigit = 2.4e-7;  // So that nothing reads 360°00'00.0".
  const double turned = wrap_angle(radians);
  const double value =
      (turned + (turned < -kHalfOfLastDigit ? 2 * std::numbers::pi : 0)) / radians_per(network_.angle_unit);
  if (network_.survey.sexagesimal) return {sexagesimal_text(value, 1), value};
  return fixed(value, network_.angle_unit == AngleUnit::radians ? 7 : 5);
}

Cell SurveyCells::seconds(double radians) const {
  return fixed(network_.angle_unit == AngleUnit::gon ? 1e4 * radians / radians_per(AngleUnit::gon)
                                                     : 3600 * radians / radians_per(AngleUnit::degrees),
               1);
}

Cell SurveyCells::azimuth(double radians) const {
  return fixed(radians / radians_per(network_.angle_unit), network_.angle_unit == AngleUnit::radians ? 2 : 0);
}

std::string SurveyCells::in_seconds(std::string_view title) const {
  return fmt::format("{} ({})", title, network_.angle_unit == AngleUnit::gon ? "cc" : "″");
}

std::string SurveyCells::in_angle_unit(std::string_view title) const {
  constexpr std::array kSymbols = {"°", "gon", "rad"};
  return fmt::format("{} ({})", title, kSymbols[static_cast<int>(network_.angle_unit)]);
}

void drop_empty_columns(Table& table) {
  for (std::size_t column = table.columns.size(); column-- > 0;) {
    const auto is_empty = [&](const std::vector<Cell>& row) {
      return row[column].text.empty() || row[column].text == "–";
    };
    if (!std::ranges::all_of(table.rows, is_empty)) continue;
    table.columns.erase(table.columns.begin() + static_cast<std::ptrdiff_t>(column));
    for (std::vector<Cell>& row : table.rows) row.erase(row.begin() + static_cast<std::ptrdiff_t>(column));
  }
}

}  // namespace quire::report
