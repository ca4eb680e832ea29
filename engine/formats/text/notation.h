// Angles and sigmas as surveyors write them. A parser gives nothing for text that is not of its form.
#pragma once

#include <optional>
#include <string>
#include <string_view>

namespace quire {

/// In degrees, from 10°07'20.4", 10-07-20.4, 10:07:20.4, 10 07 20.4, or a bearing such as N 45°30' W.
std::optional<double> parse_sexagesimal(std::string_view text);
/// In degrees, from the number ±d.mmssfff.
std::optional<double> unpack_degrees(double packed);
/// Such as 10°07'20.4".
std::string sexagesimal_text(double degrees, int decimals);

/// In radians or metres. The parts add up.
struct StatedSigma {
  double constant = 0;
  double ppm = 0;
  double per_root_km = 0;
};

/// Such as 2", 5cc or 0.5mgon.
std::optional<StatedSigma> parse_angle_sigma(std::string_view text);
/// Such as 3mm, 2mm+2ppm or 1mm/√km.
std::optional<StatedSigma> parse_length_sigma(std::string_view text);

inline constexpr const char* kAngleSigmaForms = "2\", 5cc or 0.5mgon";
inline constexpr const char* kLengthSigmaForms = "3mm, 2mm+2ppm or 1mm/sqrt(km)";

}  // namespace quire
