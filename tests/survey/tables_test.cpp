#include <doctest/doctest.h>

#include <map>
#include <numbers>

#include "engine/formats/input.h"
#include "engine/formats/project/survey_results.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"
#include "engine/network/unknowns.h"
#include "quire/error.h"
#include "tests/support/files.h"
#include "tests/support/survey_network.h"

namespace quire {
namespace {

TEST_CASE("a polar row gives one measurement for each filled cell") {
  const test::Scratch folder;
  test::write_file(folder / "polar.csv",
                   "from,to,set,direction,sigma_direction,zenith,sigma_zenith,target_height,group\n"
                   "A,B,1,100,0.002,50,0.004,1.5,day\nA,C,2,0,0.002,,0.004,,\nB,C,1,399,0.002,,,,\n");
  test::write_file(folder / "orientations.csv", "station,set,orientation,sigma_orientation\nA,2,200,0\n");
  const Network network = test::read_survey_network(folder.path(), AngleUnit::gon);
  REQUIRE(network.measurements.size() == 4);
  const Measurement& zenith = network.measurements[1];
  CHECK(zenith.observed[0] == doctest::Approx(std::numbers::pi / 4));
  CHECK(std::sqrt(zenith.covariance[0]) * 200 / std::numbers::pi == doctest::Approx(0.004));
  CHECK(zenith.constants == std::vector{0.0, 1.5});
  CHECK(network.groups == std::vector<std::string>{"image", "day/direction", "day/zenith", "direction"});
  CHECK(network.objects[network.measurements[3].objects[2]].id == "B/1");
  CHECK(network.measurements[3].line == 4);
  const Parameter orientation = network.parameters_of(network.measurements[2].objects[2])[0];
  CHECK(orientation.fixed());
  CHECK(orientation.value == doctest::Approx(std::numbers::pi));
  CHECK(measured_axes(network)[test::find_object(network, ObjectKind::point, "C")] == 0b011);
}

TEST_CASE("a project folder takes the survey tables with and without photographs") {
  for (const bool photographs : {false, true}) {
    const test::Scratch folder;
    test::write_hybrid_network(folder.path(), {.photographs = photographs});
    struct : RecordSink {
      void add(const PointRecord& /*point*/) override {}
      void add(const RayRecord& /*ray*/) override { ++rays; }
      void warn(const Warning& warning) override { FAIL_CHECK(warning.message); }
      int rays = 0;
    } sink;
    const Input input = find_input(folder.path(), {});
    CHECK(input.files.size() == (photographs ? 11 : 8));
    CHECK(read_input(input, {}, sink).groups.size() == 12);
    CHECK(sink.rays == (photographs ? 6 * 39 : 0));
  }
}

TEST_CASE("a baseline keeps its whole covariance") {
  const test::Scratch folder;
  test::write_file(folder / "baselines.csv",
                   "from,to,dx,dy,dz,sigma,sigma_z,cov_xy,cov_xz,cov_yz\nA,B,1,2,3,2,3,1,-2,0.5\n");
  CHECK(test::read_survey_network(folder.path()).measurements[0].covariance ==
        std::vector<double>{4, 1, -2, 1, 4, 0.5, -2, 0.5, 9});
}

TEST_CASE("bad survey tables are refused with file, line and cause") {
  const std::map<std::string, std::string> headers = {
      {"distances", "from,to,distance,sigma"},
      {"height_differences", "from,to,height_difference,sigma"},
      {"baselines", "from,to,dx,dy,dz,sigma,cov_xy,cov_xz,cov_yz"},
      {"polar", "from,to,direction,sigma_direction,zenith,sigma_zenith"},
      {"angles", "at,from,to,angle,sigma"},
      {"azimuths", "from,to,azimuth,sigma"},
      {"coordinates", "point,x,y,sigma,cov_xy"},
      {"covariances", "first,second,correlation"},
      {"orientations", "station,orientation"},
      {"model_points", "model,point,x,y,z,sigma"},
      {"models", "model,scale"},
      {"shapes", "shape,type,degree"},
      {"shape_points", "shape,point,sigma"}};
  const std::array<const char*, 3> cases[] = {
      {"distances", "A,A,1,1", ":2: to is 'A', the same as from"},
      {"distances", "A,B,-1,1", ":2: distance is '-1'"},
      {"distances", "A,B,1,-2", ":2: sigma is '-2'"},
      {"distances", "A,B,1,2cc", "which is no sigma"},
      {"distances", "A,B,1,1mm/sqrt(km)", "only levelling"},
      {"height_differences", "A,B,1,1mm/sqrt(km)", "length_km is empty"},
      {"baselines", "A,B,1,2,3,0,,,", "needs a sigma above 0"},
      {"angles", "A,A,B,10,1", "an angle joins three points"},
      {"angles", "A,B,C,10-60-00,1", ":2: angle is '10-60-00', which is no angle"},
      {"azimuths", "A,B,10,2mm", "which is no sigma"},
      {"coordinates", "A,,,1,", "has no coordinate"},
      {"coordinates", "A,1,2,0,", "fixed in points.csv"},
      {"coordinates", "A,1,2,1,1.5", ":2: the covariance is not positive definite"},
      {"covariances", "a,b,0.5", "no observation has that label"},
      {"distances", "A,B,1,1e-200", ":2: sigma is '1e-200'"},
      {"height_differences", "A,B,-1,", "needs its standard deviation"},
      {"height_differences", "A,B,nan,1", ":2: height_difference is 'nan'"},
      {"baselines", "A,B,1,2,3,1,0.9,0.9,-0.9", ":2: the covariance is not positive definite"},
      {"baselines", "A,B,1,2,3,1,2,2,2", ":2: the covariance is not positive definite"},
      {"polar", "A,B,,1,,1", ":2: the row has no observation"},
      {"polar", "A,B,390,1,,", "more than a full circle of 360"},
      {"polar", "A,B,,,-2,1", "elevation angle"},
      {"polar", "A,B,10,,90,1", ":2: sigma_direction is"},
      {"orientations", "A,10", "has no directions from it"},
      {"model_points", "M,A,1,2,3,1\nM,A,1,2,3,1", ":3: point is 'A', which repeats line 2"},
      {"models", "N,1", "has no points"},
      {"models", "M,0", ":2: scale is '0'"},
      {"shapes", "s,cone,", "one of plane, line, polynomial"},
      {"shapes", "s,polynomial,10", "from 0 to 9"},
      {"shapes", "s,plane,1", "a plane has none"},
      {"shapes", "s,line,", ":2: the line 's' needs at least 2 points"},
      {"shape_points", "s,A,1", "not in shapes.csv"}};
  for (const auto& entry : cases) {
    const test::Scratch folder;
    const std::string file = std::string(entry[0]) + ".csv";
    test::write_file(folder / "model_points.csv", headers.at("model_points") + "\nM,A,0,0,0,1\n");
    test::write_file(folder / file, headers.at(entry[0]) + "\n" + entry[1] + "\n");
    CHECK_THROWS_WITH_AS(test::read_survey_network(folder.path()), doctest::Contains(entry[2]), InputError);
    CHECK_THROWS_WITH(test::read_survey_network(folder.path()), doctest::Contains((file + ":").c_str()));
  }
}

TEST_CASE("adjusted orientations, models and shapes are written so that they read back") {
  const test::HybridOptions options{.start_values = false, .noise = 0};
  Network network = test::started_hybrid_network(options);
  for (Object& object : network.objects) {
    if (object.kind == ObjectKind::model) object.order = RotationOrder::zyx;
  }
  const test::Scratch folder;
  test::write_hybrid_network(folder.path(), options);
  const std::vector<double> deviations(network.parameters.size(), std::numbers::pi);
  write_survey_results(folder.path(), network, start_values(network), std::array{ColumnFamily{"sd_", deviations}});

  const Network again = test::read_survey_network(folder.path());
  REQUIRE(again.parameters.size() == network.parameters.size());
  for (std::size_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    if (object.kind != ObjectKind::orientation && object.kind != ObjectKind::model) continue;
    CHECK(again.objects[index].order == object.order);
    for (std::uint32_t i = object.first; i < object.first + object.size; ++i) {
      CHECK(std::abs(wrap_angle(again.parameters[i].value - network.parameters[i].value)) < 1e-12);
    }
  }
  const auto check_row = [](CsvReader& table, const std::map<std::string, double>& expected) {
    REQUIRE(table.next());
    for (const auto& entry : expected) {
      CAPTURE(entry.first);
      CHECK(std::abs(table.number(table.column(entry.first)) - entry.second) < 1e-8);
    }
  };
  CsvReader models(folder / "models.csv", {"model", "scale", "kappa", "sd_kappa", "sd_scale"});
  check_row(
      models,
      {{"scale", 20}, {"kappa", 2.2 * 180 / std::numbers::pi}, {"sd_kappa", 180}, {"sd_scale", std::numbers::pi}});
  CsvReader shapes(folder / "shapes.csv", {"normal_x", "normal_z", "direction_y", "degree", "c_2_0", "c_1_1", "c_0_2"});
  check_row(shapes, {{"normal_x", 0.8}, {"normal_z", 0}});
  check_row(shapes, {{"direction_y", 9 / std::sqrt(133.0)}});
  check_row(shapes, {{"degree", 2}, {"c_2_0", 0.004}, {"c_1_1", -0.002}, {"c_0_2", -0.003}});
}

}  // namespace
}  // namespace quire
