// Values and sigmas in a field book's notation.
#include <fmt/format.h>

#include <numbers>

#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

// A decimal angle passes for d.mmss with a chance of 0.36, and so many do once in a thousand surveys.
constexpr std::size_t kTellingAngles = 7;

// 1d02 has degrees and minutes, and no exponent of Fortran's.
bool is_plain_number(std::string_view text) {
  const bool has_degrees =
      text.find_first_of("dD") != std::string_view::npos && text.find_first_of(".,") == std::string_view::npos;
  return !has_degrees && (parse_number(text) || parse_number(text, ','));
}

}  // namespace

bool SurveyReader::is_planned(const CsvReader& table, CsvColumn column) const {
  return network_.survey.planned && (table.empty(column) || table.text(column) == "?");
}

double SurveyReader::length(CsvReader& table, CsvColumn column, bool positive) {
  return is_planned(table, column) ? kAbsent : positive ? table.positive(column) : table.number(column);
}

double SurveyReader::angle(CsvReader& table, CsvColumn column) {
  if (is_planned(table, column)) return kAbsent;
  const std::string_view text = table.text(column);
  double unit = radians_per(network_.angle_unit);
  std::optional<double> value = is_plain_number(text) ? std::nullopt : parse_sexagesimal(text);
  if (value) {
    network_.survey.sexagesimal = network_.angle_unit == AngleUnit::degrees;
    unit = radians_per(AngleUnit::degrees);
  } else if (!text.empty() && !is_plain_number(replaced(std::string(text), "\u2212", "-"))) {
    table.fail(column,
               "which is no angle; write a number, or degrees, minutes and seconds below 60, as in 10°07'20.4\" or "
               "10-07-20.4");
  } else if (style_.packed) {
    value = unpack_degrees(table.number(column));
    if (!value)
      table.fail(column, "but as d.mmss, which project.toml declares, its minutes and seconds must be below 60");
  } else {
    value = table.number(column);
    if (first_angle_.empty())
      first_angle_ = fmt::format("{}:{}", std::filesystem::path(table.file()).filename().string(), table.line());
    unpackable_ = unpackable_ || !unpack_degrees(*value);
    const bool has_seconds = std::abs(std::remainder(*value, 0.01)) > 1e-9;
    if (has_seconds && packable_.size() < kTellingAngles) packable_.insert(*value);
  }
  if (std::abs(*value) * unit > 2.001 * std::numbers::pi) {
    table.fail(column, fmt::format("more than a full circle of {:g}; check the angle unit in project.toml",
                                   2 * std::numbers::pi / unit));
  }
  return *value * unit;
}

void SurveyReader::check_notation() const {
  if (network_.angle_unit != AngleUnit::degrees || unpackable_ || packable_.size() < kTellingAngles) return;
  sink_.warn({"packed_angles", "", "",
              first_angle_ +
                  ": the angles are read as decimal degrees, but look like d.mmss, since no minutes or seconds "
                  "in them reach 60; if they are, write angle_unit = \"dms\" in project.toml"});
}

const Instrument& SurveyReader::instrument(const CsvReader& table) const {
  const CsvColumn column = table.column("instrument");
  // Where project.toml names no instruments, the column only describes.
  const auto found = style_.instruments.find(style_.instruments.size() > 1 ? table.text(column) : "");
  if (found == style_.instruments.end()) table.fail(column, "which has no [instruments.NAME] in project.toml; add one");
  return found->second;
}

StatedSigma SurveyReader::sigma(CsvReader& table, CsvColumn column, std::string_view instrument_key,
                                bool angular) const {
  const std::string_view text = table.text(column);
  if (text.empty()) {
    const auto& defaults = instrument(table).sigmas;
    if (const auto found = defaults.find(instrument_key); found != defaults.end()) return found->second;
    table.fail(column, fmt::format("but every observation needs its standard deviation{}",
                                   instrument_key.empty()
                                       ? ""
                                       : fmt::format("; give it here, or as {} under [instrument] in project.toml",
                                                     instrument_key)));
  }
  if (const auto stated = angular ? parse_angle_sigma(text) : parse_length_sigma(text)) return *stated;
  if (!is_digit(text.back()) && text.back() != '.')
    table.fail(column, fmt::format("which is no sigma; write a number, or one with a unit such as {}",
                                   angular ? kAngleSigmaForms : kLengthSigmaForms));
  return {table.number(column) == 0 ? 0 : read_sigma(table, column) * (angular ? radians_per(network_.angle_unit) : 1)};
}

Measurement& SurveyReader::add_scalar(CsvReader& table, std::string_view type, std::vector<std::uint32_t> objects,
                                      double observed, CsvColumn sigma_column, std::string_view instrument_key,
                                      std::string_view group_suffix) {
  StatedSigma stated = sigma(table, sigma_column, instrument_key, measurement_types()[measurement_type(type)].angular);
  const bool levelled = type == "height_difference";
  if (stated.per_root_km > 0 && !levelled)
    table.fail(sigma_column, "but only levelling has a sigma per root of a kilometre");
  if (levelled && stated.ppm + stated.per_root_km > 0) {
    const CsvColumn run = table.column("length_km");
    if (table.empty(run)) table.fail("the sigma depends on the length of the run, but length_km is empty; give it");
    stated = {stated.constant + 1e-3 * stated.ppm * table.positive(run) +
              stated.per_root_km * std::sqrt(table.positive(run))};
  }
  if (stated.ppm > 0 && !network_.survey.planned) stated = {stated.constant + 1e-6 * stated.ppm * observed};
  Measurement& measurement =
      add(table, type, std::move(objects), {observed}, std::array{stated.constant}, group_suffix);
  measurement.ppm = stated.ppm;
  measurement.held = stated.constant + stated.ppm == 0;
  if (measurement.held) {
    measurement.group = group_of_row(table, "held", network_);
  } else if (!levelled) {
    measurement.station_centring = instrument(table).centring;
    measurement.target_centring = instrument(table).target_centring;
  }
  return measurement;
}

std::array<double, 3> SurveyReader::axis_sigmas(CsvReader& table, std::string_view instrument_key, double length,
                                                double& ppm) const {
  std::array<double, 3> sigmas{};
  for (int axis = 0; axis < 3; ++axis) {
    const CsvColumn column = axis_sigma_column(table, axis);
    const StatedSigma stated = sigma(table, column, instrument_key, false);
    if (stated.constant == 0 || stated.per_root_km > 0)
      table.fail(column, "but a baseline needs a sigma above 0, such as 5mm or 5mm+1ppm");
    sigmas[axis] = stated.constant + (network_.survey.planned ? 0 : 1e-6 * stated.ppm * length);
    if (!network_.survey.planned) continue;
    if (axis > 0 && stated.ppm != ppm) table.fail(column, "but with --design the three sigmas need the same ppm");
    ppm = stated.ppm;
  }
  return sigmas;
}

}  // namespace quire
