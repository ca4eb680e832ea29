// Sigmas east, north and up in a project's points.csv.
#include <fmt/format.h>

#include "engine/formats/convert/convert.h"
#include "engine/model/globe.h"
#include "tests/isis/orbiter.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

TEST_CASE("an offset east, north and up has the derivatives of finite differences, and can be walked") {
  for (const Globe globe : {Globe{Globe::Verticals::radial}, Globe{Globe::Verticals::normal, 6378137, 6356752.3}}) {
    for (const Vector3& from : {Vector3(4.1e6, -2.2e6, 4.35e6), Vector3(3e3, 1e3, -6.357e6)}) {
      const Vector3 wanted(900, -400, 30), to = moved_by_compass(globe, from, wanted);
      const CompassOffset found(globe, from, to);
      CHECK((found.offset - wanted).norm() < 1e-4);
      for (int i = 0; i < 3; ++i) {
        const Vector3 step = Vector3::Unit(i);
        const Vector3 slope =
            (CompassOffset(globe, from, to + step).offset - CompassOffset(globe, from, to - step).offset) / 2;
        CHECK((found.by_position.col(i) - slope).norm() < 1e-7);
      }
    }
  }
}

TEST_CASE("points of a body-fixed project may be observed or held east, north and up") {
  const Scratch scratch;
  simulate({.kind = "vesta", .images = 60, .points = 600, .datum = "free"}, scratch / "in");
  const std::vector<CsvRecord> truth = read_csv(scratch / "in/truth/points.csv");
  const auto adjust = [&](const char* columns, const char* sigmas) {
    std::string table = fmt::format("point,x,y,z,{}\n", columns);
    for (std::size_t i = 0; i < truth.size(); ++i)
      table += fmt::format("{},{},{},{},{}\n", truth[i].at("point"), truth[i]("x"), truth[i]("y"), truth[i]("z"),
                           i % 50 == 0 ? sigmas : ",,");
    write_file(scratch / "in/points.csv", table);
    const Summary summary = run_adjustment(scratch / "in", scratch / "out");
    CHECK((summary.converged && summary.self_check_passed && summary.datum_defect == 0));
    return read_csv_by(scratch / "out/points.csv", {"point"});
  };
  const auto largest = [](const auto& a, const auto& b, const char* column) {
    double worst = 0;
    for (const auto& [id, point] : a) worst = worse(worst, std::abs(point(column) - b.at(id)(column)));
    return worst;
  };
  const char* compass = "sigma_east,sigma_north,sigma_up";
  // Equal sigmas have no direction.
  const auto plain = adjust("sigma_x,sigma_y,sigma_z", "20,20,20"), round = adjust(compass, "20,20,20");
  CHECK(largest(plain, round, "x") < 0.02);
  CHECK(largest(plain, round, "sd_y") < 0.02);

  // A held radius makes the point an object, and a tight sigma does not: two ways to one result.
  const auto held = adjust(compass, "50,30,0"), tight = adjust(compass, "50,30,0.001");
  CHECK(largest(held, plain, "x") > 0.5);
  for (const char* column : {"x", "z", "sd_x", "sd_north", "sd_up"})
    CHECK_MESSAGE(largest(held, tight, column) < 2e-3, column);
  const CsvRecord& first = held.at(truth[0].at("point"));
  CHECK(std::abs(first("radius") - std::hypot(truth[0]("x"), truth[0]("y"), truth[0]("z"))) < 1e-6);
  CHECK((first("sigma_east") == 50 && std::isnan(first("sigma_x"))));

  convert(scratch / "in", scratch / "copy", {});
  run_adjustment(scratch / "copy", scratch / "again");
  CHECK(largest(tight, read_csv_by(scratch / "again/points.csv", {"point"}), "x") < 1e-3);
}

}  // namespace
}  // namespace quire::test
