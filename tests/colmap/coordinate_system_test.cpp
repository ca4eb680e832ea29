#include "engine/formats/georeference/coordinate_system.h"

#include <doctest/doctest.h>

#include "tests/formats/reading.h"

namespace quire::test {
namespace {

Vector3 geocentric_from(const std::string& definition, const Vector3& coordinates) {
  CAPTURE(definition);
  const CoordinateSystem system(definition);
  Vector3 geocentric = system.ellipsoid().geocentric(system.geodetic(coordinates));
  CHECK((system.coordinates(system.ellipsoid().geodetic(geocentric)) - coordinates).norm() < 1e-6);
  return geocentric;
}

// The worked examples of IOGP Guidance Note 7-2, "Coordinate conversions and transformations including formulas".
TEST_CASE("coordinate systems reproduce published examples") {
  const Vector3 north_sea(3771793.968, 140253.342, 5124304.349);
  const Vector3 geographic(2 + 7 / 60. + 46.380 / 3600, 53 + 48 / 60. + 33.820 / 3600, 73);
  CHECK((geocentric_from("EPSG:4326", geographic) - north_sea).norm() < 2e-3);
  CHECK((geocentric_from("EPSG:4978", north_sea) - north_sea).norm() < 1e-6);
  CHECK(
      (geocentric_from("EPSG:27700", {577274.99, 69740.50, 0}) - geocentric_from("EPSG:4277", {0.5, 50.5, 0})).norm() <
      0.02);
}

TEST_CASE("the ways to name a system agree") {
  const Vector3 place(512345.678, 5412345.678, 300);
  const Vector3 expected = geocentric_from("EPSG:32632", place);
  for (const char* name :
       {"WGS84 UTM 32N", "+proj=utm +zone=32 +ellps=WGS84 +towgs84=10,20,30", "EPSG:32632+5773", "EPSG:3044"}) {
    CHECK((geocentric_from(name, place) - expected).norm() < 1e-3);  // The last one lists the northing first.
  }
  CHECK((geocentric_from("+proj=utm +zone=32 +datum=WGS84 +units=ft +vunits=ft", place / 0.3048) - expected).norm() <
        1e-6);
  CHECK(CoordinateSystem("EPSG:2229+6360").geodetic({6.5e6, 1.8e6, 3937}).height == doctest::Approx(1200));
  const double paris = CoordinateSystem("EPSG:27572").geodetic({600000, 2200000, 0}).longitude;
  CHECK(paris / radians_per(AngleUnit::degrees) == doctest::Approx(2.33722917));
}

TEST_CASE("a system that cannot be used is refused with the cause") {
  const auto refusal = [](const char* name) { return refusal_of([&] { CoordinateSystem{name}; }); };
  CHECK_MENTIONS(refusal("EPSG:2229"), "unit of heights");
  CHECK_MENTIONS(refusal("EPSG:999999"), "cannot be used");
  CHECK_MENTIONS(refusal("EPSG:5773"), "cannot be used");
  CHECK_MENTIONS(refusal("WGS84 UTM 61N"), "zone from 1 to 60");
  CHECK_MENTIONS(refusal("Amersfoort"), "no coordinate system");
}

}  // namespace
}  // namespace quire::test
