#include <doctest/doctest.h>

#include <numbers>

#include "engine/formats/georeference/geoid.h"
#include "engine/model/measurement_type.h"
#include "engine/network/unknowns.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

constexpr ReferenceEllipsoid kEarth{6378137, 6356752.314140356};
constexpr double kOneDegree = std::numbers::pi / 180;

struct Stations : Network {
  explicit Stations(std::initializer_list<Geodetic> places) {
    globe = {Globe::Verticals::normal, kEarth.major, kEarth.minor};
    for (const Geodetic& place : places) {
      const Vector3 at = kEarth.geocentric({place.longitude * kOneDegree, place.latitude * kOneDegree, place.height});
      add_object(ObjectKind::point, "p", std::array<Parameter, 3>{{{at.x()}, {at.y()}, {at.z()}}});
    }
    add_object(ObjectKind::orientation, "set", std::array<Parameter, 1>{{{0.3}}});
  }

  MeasurementResidual evaluate(std::string_view type, const std::vector<std::uint32_t>& ends) const {
    const std::size_t rows = type == "geocentric" ? 3 : 1;
    const bool lifted = type == "zenith" || type == "slope_distance";
    MeasurementResidual out;
    evaluate_measurement(*this, start_values(*this),
                         {measurement_type(type),
                          0,
                          0,
                          ends,
                          std::vector<double>(rows),
                          {},
                          lifted ? std::vector{1.6, 2.1} : std::vector<double>()},
                         out);
    return out;
  }
  double value(std::string_view type, const std::vector<std::uint32_t>& ends) const {
    return evaluate(type, ends).residual[0];
  }
};

TEST_CASE("each type on the ellipsoid has the derivatives of finite differences") {
  Stations network({{144.9, -57.8, 120}, {145.3, -57.6, 2300}, {144.7, -58.1, 40}});
  network.geoid = {{4.8, -3e-5, 2e-5}, {6.1, 1e-5, 4e-5}, {3.9, 0, 0}};
  network.survey.refraction = 0.13;
  std::map<std::string, std::vector<std::uint32_t>> cases = {{"direction", {0, 1, 3}}, {"angle", {0, 1, 2}}};
  for (const char* type : {"azimuth", "astronomic_azimuth", "zenith", "slope_distance", "horizontal_distance", "chord",
                           "ellipsoid_distance", "sea_level_distance", "height_difference"})
    cases[type] = {0, 1};
  for (const char* type : {"latitude", "longitude", "astronomic_latitude", "astronomic_longitude", "height",
                           "ellipsoidal_height", "geocentric"})
    cases[type] = {1};
  for (const auto& entry : cases) {
    INFO(entry.first);
    const auto& [type, ends] = entry;
    const MeasurementResidual linear = network.evaluate(type, ends);
    for (std::size_t i = 0; i < ends.size(); ++i) {
      for (Eigen::Index j = 0; j < linear.derivatives[i].cols(); ++j) {
        double& value = network.parameters_of(ends[i])[j].value;
        const double kept = value, step = 0.25;
        const double ahead = (value = kept + step, network.value(type, ends)),
                     behind = (value = kept - step, network.value(type, ends));
        value = kept;
        // Left out are the lean of the instruments' heights, and how η/cos φ changes. The turning of the axes is 1e-2.
        const double tolerance = type == "astronomic_longitude" ? 1e-4 : 2e-6;
        CHECK(std::abs(linear.derivatives[i](0, j) - wrap_angle(ahead - behind) / (2 * step)) <
              tolerance * linear.derivatives[i].row(0).norm());
      }
    }
  }
}

TEST_CASE("reduced distances and angles are those of closed forms") {
  // Along the equator the ellipsoid is a circle.
  Stations equator({{10, 0, 500}, {10.5, 0, 1500}});
  const double arc = kEarth.major * 0.5 * kOneDegree, chord = 2 * kEarth.major * std::sin(0.25 * kOneDegree);
  CHECK(std::abs(equator.value("chord", {0, 1}) - chord) < 1e-6);
  CHECK(std::abs(equator.value("ellipsoid_distance", {0, 1}) - arc) < 1e-6);
  CHECK(std::abs(equator.value("azimuth", {0, 1}) - 90 * kOneDegree) < 1e-12);
  CHECK(std::abs(equator.value("horizontal_distance", {0, 1}) - (kEarth.major + 1500) * std::sin(0.5 * kOneDegree)) <
        1e-6);

  // Vincenty's line from Flinders Peak to Buninyong, as in Geoscience Australia's technical manual.
  const auto degrees = [](double d, double m, double s) { return d + m / 60 + s / 3600; };
  Stations line({{degrees(144, 25, 29.52440), -degrees(37, 57, 3.72030), 350},
                 {degrees(143, 55, 35.38390), -degrees(37, 39, 10.15610), 740}});
  CHECK(std::abs(line.value("ellipsoid_distance", {0, 1}) - 54972.271) < 1e-3);
  CHECK(std::abs(wrap_angle(line.value("azimuth", {0, 1}) - degrees(306, 52, 5.37) * kOneDegree)) <
        0.1 / 3600 * kOneDegree);

  // Laplace's equation, and the deflection along the sight.
  const double azimuth = line.value("azimuth", {0, 1}), zenith = line.value("zenith", {0, 1}),
               latitude = line.value("latitude", {0});
  const double north = 3e-5, east = -4e-5;
  line.geoid = {{5, north, east}, {7, 0, 0}};
  const double laplace =
      east * std::tan(latitude) + (north * std::sin(azimuth) - east * std::cos(azimuth)) / std::tan(zenith);
  CHECK(std::abs(line.value("astronomic_azimuth", {0, 1}) - azimuth - laplace) < 5e-9);
  CHECK(std::abs(line.value("zenith", {0, 1}) - zenith + north * std::cos(azimuth) + east * std::sin(azimuth)) < 5e-9);
  CHECK(std::abs(line.value("astronomic_latitude", {0}) - latitude - north) < 1e-14);
  CHECK(std::abs((line.value("astronomic_longitude", {0}) - line.value("longitude", {0})) * std::cos(latitude) - east) <
        1e-14);
  CHECK(std::abs(line.value("height_difference", {0, 1}) - 388) < 1e-8);
  CHECK(std::abs(line.value("ellipsoidal_height", {0}) - line.value("height", {0}) - 5) < 1e-8);
}

TEST_CASE("a grid gives the geoid's height and its slopes" * doctest::skip(Geoid::find("egm96_15.gtx").empty())) {
  const Geoid geoid("egm96_15.gtx");
  // The check value that comes with the model.
  CHECK(std::abs(geoid.height("", {0, 0}) - 17.16) < 0.01);
  const Geodetic place{144.9 * kOneDegree, -37.85 * kOneDegree};
  const GeoidValue value = geoid.at("", place);
  const double step = 1000 / 6371000.0;
  CHECK(std::abs(geoid.height("", {place.longitude, place.latitude + step}) - value.height + 1000 * value.north) <
        1e-5);
  CHECK(std::abs(geoid.height("", {place.longitude + step / std::cos(place.latitude), place.latitude}) - value.height +
                 1000 * value.east) < 1e-5);
  CHECK(std::abs(value.north) > 1e-5);
}

}  // namespace
}  // namespace quire::test
