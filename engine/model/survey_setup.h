// How a survey's figures are meant, beyond their unit.
#pragma once

#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

namespace quire {

/// Coordinates are adjusted in the user's own axes, so only the horizontal angles need to know how these lie.
struct SurveySetup {
  static constexpr double kEarthRadius = 6371000;
  static constexpr double kUsualRefraction = 0.13;

  std::string axes = "en";  ///< The compass directions of +x and +y, from "nesw".
  bool clockwise = true;
  bool sexagesimal = false;  ///< The user writes degrees, minutes and seconds.
  bool planned = false;      ///< Nothing is observed yet.
  enum class Sd : std::uint8_t { unstated, aposteriori, apriori } sd = Sd::unstated;
  double refraction = std::numeric_limits<double>::quiet_NaN();  ///< Without it the Earth is flat.
  double earth_radius = kEarthRadius;
  std::string description;
  std::vector<std::string> files;  ///< See Measurement::file.
  bool centred = false;            ///< Some measurement has centring errors.

  static bool are_axes(const std::string& text) {
    const auto runs = [&](int i, const char* ways) { return text[i] == ways[0] || text[i] == ways[1]; };
    return text.size() == 2 && ((runs(0, "ns") && runs(1, "ew")) || (runs(0, "ew") && runs(1, "ns")));
  }
  /// The unit vector towards 'n' or 'e', in x and y.
  std::array<double, 2> towards(char way) const {
    const char opposite = way == 'n' ? 's' : 'w';
    const auto part = [&](int i) { return axes[i] == way ? 1.0 : axes[i] == opposite ? -1.0 : 0.0; };
    return {part(0), part(1)};
  }
  /// Inside quire a bearing is atan2(dx, dy). This is the bearing of north.
  double north() const { return std::atan2(towards('n')[0], towards('n')[1]); }
  /// 1 if the user's angles grow as bearings do, and otherwise −1.
  double sense() const {
    const auto east = towards('e'), up_the_map = towards('n');
    return (east[0] * up_the_map[1] - east[1] * up_the_map[0]) * (clockwise ? 1 : -1);
  }
  double azimuth_of(double bearing) const { return sense() * (bearing - north()); }
  double bearing_of(double azimuth) const { return sense() * azimuth + north(); }
  /// What curvature and refraction add to a zenith angle, for each unit of horizontal distance.
  double bend() const { return std::isnan(refraction) ? 0 : (1 - refraction) / (2 * earth_radius); }

  void fields(auto& visit) {
    visit(axes, clockwise, sexagesimal, planned, sd, refraction, earth_radius, description, files);
    visit.since(5, centred);
  }
};

}  // namespace quire
