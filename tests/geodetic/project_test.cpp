// Projects that name a coordinate system.
#include <fmt/format.h>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/geoid.h"
#include "tests/runs/program.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

// Stations 20 km apart in UTM, and what a level instrument measures between them.
struct WideSurvey : Scratch {
  explicit WideSurvey(const char* grid = "") : geoid(grid) {
    std::string polar = "from,to,direction,sigma_direction,zenith,sigma_zenith,slope_distance,sigma_slope_distance\n";
    std::string levels = "from,to,height_difference,sigma\n";
    for (const auto& [from, at] : stations) {
      for (const auto& [to, target] : stations) {
        if (from == to) continue;
        const Vector3 local = compass_axes(plumb(at)) * (geocentric(target) - geocentric(at));
        const double degree = radians_per(AngleUnit::degrees);
        polar += fmt::format("{},{},{},0.0003,{},0.001,{},0.005\n", from, to,
                             std::atan2(local.x(), local.y()) / degree + 181,
                             std::atan2(local.head<2>().norm(), local.z()) / degree, local.norm());
        levels += fmt::format("{},{},{},0.01\n", from, to, target.z() - at.z());
      }
    }
    std::filesystem::create_directory(*this / "in");
    write_file(*this / "in/project.toml", "crs = \"EPSG:25832\"\n");
    write_file(*this / "in/polar.csv", polar);
    write_file(*this / "in/height_differences.csv", levels);
    write_file(*this / "in/points.csv",
               "point,x,y,z,sigma_east,sigma_north,sigma_up\nA,600000,5300000,500,0,0,0\nB,618000,5309000,1400,0,0.01,"
               "\nC,604001,5321001,,,,\n");
  }

  Vector3 geocentric(const Vector3& given) const {
    Geodetic place = system.geodetic(given);
    place.height += geoid.height("", place);
    return system.ellipsoid().geocentric(place);
  }
  Geodetic plumb(const Vector3& given) const {
    const Geodetic place = system.geodetic(given);
    const GeoidValue value = geoid.at("", place);
    return {place.longitude + value.east / std::cos(place.latitude), place.latitude + value.north};
  }
  double worst_error() const {
    double worst = 0;
    const auto points = read_csv_by(*this / "out/points.csv", {"point"});
    for (const auto& [id, truth] : stations) {
      const CsvRecord& point = points.at(id);
      worst = worse(worst, (Vector3(point("crs_x"), point("crs_y"), point("crs_z")) - truth).norm());
      worst = worse(worst, (Vector3(point("x"), point("y"), point("z")) - geocentric(truth)).norm());
    }
    return worst;
  }

  CoordinateSystem system{"EPSG:25832"};
  Geoid geoid;
  std::map<std::string, Vector3> stations = {{"A", {600000, 5300000, 500}},
                                             {"B", {618000, 5309000, 1400}},
                                             {"C", {604000, 5321000, 800}},
                                             {"D", {589000, 5312000, 650}}};
};

TEST_CASE("a survey in a map projection is adjusted on the ellipsoid, and comes back in the projection") {
  const WideSurvey survey;
  const Summary summary = run_adjustment(survey / "in", survey / "out");
  CHECK((summary.converged && summary.self_check_passed && summary.unknowns == 4 + 8));
  CHECK(survey.worst_error() < 1e-5);
  const CsvRecord held = read_csv_by(survey / "out/points.csv", {"point"}).at("B");
  CHECK((held("sd_east") < 1e-9 && held("sd_north") > 1e-4 && held("sigma_north") == 0.01));
}

TEST_CASE("a geoid grid gives heights above sea level, and the plumb lines" *
          doctest::skip(Geoid::find("egm96_15.gtx").empty())) {
  const WideSurvey survey("egm96_15.gtx");
  expect(survey, "quire adjust in -o out --geoid egm96_15.gtx", 0);
  CHECK(survey.worst_error() < 1e-4);
  run_adjustment(survey / "in", survey / "out");
  CHECK(survey.worst_error() > 40);
}

TEST_CASE("mistakes in a coordinate system are refused with their place") {
  const WideSurvey survey;
  const auto refused = [&](const std::string& spoil, std::initializer_list<const char*> words) {
    expect(survey, "rm -rf b; cp -r in b; cd b; " + spoil + "; cd ..; quire adjust b -o out", 2, words);
  };
  refused("sed -i s/25832/99999/ project.toml", {"project.toml:1", "crs"});
  refused("sed -i s/604001,5321001/604001e3,5321001/ points.csv", {"points.csv:4", "outside the range"});
  refused("sed -i s/0,0.01,/,,/ points.csv", {"lacks an orientation"});
  expect(survey, "rm in/project.toml; quire adjust in -o out --geoid in/points.csv", 2, {"--geoid"});
}

TEST_CASE("photographs and survey observations work together in a coordinate system") {
  const Scratch scratch;
  simulate({.images = 9, .points = 90, .datum = "control", .noise_free = true}, scratch / "in");
  // The block lies in a plane that touches the ellipsoid, and its tables are rewritten in UTM.
  const CoordinateSystem system("EPSG:25832");
  const Geodetic centre = system.geodetic({700000, 5300000, 0});
  const auto place_of = [&](const CsvRecord& row) {
    return system.ellipsoid().geodetic(system.ellipsoid().geocentric(centre) +
                                       compass_axes(centre).transpose() * Vector3(row("x"), row("y"), row("z")));
  };
  const auto cells = [](const Vector3& v) { return fmt::format("{},{},{}", v.x(), v.y(), v.z()); };
  const double degree = radians_per(AngleUnit::degrees);
  std::string images = "image,camera,x,y,z,omega,phi,kappa,sigma_x,sigma_y,sigma_z\n";
  const auto given = read_csv_by(scratch / "in/images.csv", {"image"});
  for (const CsvRecord& row : read_csv(scratch / "in/truth/images.csv")) {
    const Matrix3 rotation = compass_axes(place_of(row)) * compass_axes(centre).transpose() *
                             rotation_from_angles(degree * Vector3(row("omega"), row("phi"), row("kappa")));
    images += fmt::format("{},{},{},{},1,1,2\n", row.at("image"), given.at(row.at("image")).at("camera"),
                          cells(system.coordinates(place_of(row))), cells(angles_from_rotation(rotation) / degree));
  }
  const std::vector<CsvRecord> truth = read_csv(scratch / "in/truth/points.csv");
  write_file(scratch / "in/images.csv", images);
  write_file(scratch / "in/project.toml", "crs = \"EPSG:25832\"\n");
  write_file(scratch / "in/points.csv",
             fmt::format("point,x,y,z,sigma_x,sigma_y,sigma_z\n{},{},0.01,0.01,0.02\n", truth[0].at("point"),
                         cells(system.coordinates(place_of(truth[0])))));
  std::string levels = "from,to,height_difference,sigma\n";
  for (const int i : {20, 50, 80})
    levels += fmt::format("{},{},{},0.001\n", truth[0].at("point"), truth[i].at("point"),
                          place_of(truth[i]).height - place_of(truth[0]).height);
  write_file(scratch / "in/height_differences.csv", levels);

  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK((summary.converged && summary.self_check_passed && summary.datum_defect == 0));
  CHECK(summary.vtpv_start < 1e-2);
  const auto points = read_csv_by(scratch / "out/points.csv", {"point"});
  for (const CsvRecord& row : truth) {
    const CsvRecord& point = points.at(row.at("point"));
    CHECK((Vector3(point("crs_x"), point("crs_y"), point("crs_z")) - system.coordinates(place_of(row))).norm() < 1e-3);
  }
}

TEST_CASE("a wrong fixed height is found whole") {
  const WideSurvey survey;
  write_file(survey / "in/points.csv",
             "point,x,y,z,sigma_east,sigma_north,sigma_up\nA,600000,5300000,500,0,0,0\nB,618000,5309000,1400,0,0,0\n"
             "C,604000,5321000,800.5,,,0\n");
  expect(survey, "quire adjust in -o out", 3, {"point 'C' are 0.5 from"});
  run_adjustment(survey / "in", survey / "out", with_snooping());
  const std::vector<CsvRecord> rejected = read_csv(survey / "out/rejected.csv");
  REQUIRE(rejected.size() == 1);
  CHECK((rejected[0].at("component") == "up" && std::abs(rejected[0]("v") + 0.5) < 1e-5));
}

TEST_CASE("a held observation goes by the station's own east, north and up") {
  const Scratch scratch;
  std::filesystem::create_directory(scratch / "in");
  write_file(scratch / "in/project.toml", "crs = \"EPSG:25832\"\n");
  write_file(scratch / "in/points.csv",
             "point,x,y,z,sigma_east,sigma_north,sigma_up\nA,520000,5500000,100,0,0,0\n"
             "B,520300,5500400,101,0,0,\nC,520600,5499900,102,,,0\n");
  write_file(scratch / "in/polar.csv",
             "from,to,horizontal_distance,sigma_horizontal_distance\nA,C,608.52,0.01\nB,C,583.33,0.01\n");
  write_file(scratch / "in/height_differences.csv", "from,to,height_difference,sigma\nA,B,1.002,0\nC,B,-0.999,0.001\n");
  run_adjustment(scratch / "in", scratch / "out");
  const CsvRecord held = read_csv_by(scratch / "out/points.csv", {"point"}).at("B");
  CHECK((std::abs(held("crs_z") - 101.002) < 1e-6 && held("sd_up") < 1e-5));
  expect(scratch, "sed -i s/A,B,1.002/A,C,2.002/ in/height_differences.csv; quire adjust in -o out", 2, {"is fixed"});
}

}  // namespace
}  // namespace quire::test
