// Adjustments of simulated line scanners, against their truth and against each other.
#include "tests/isis/orbiter.h"

#include <fmt/format.h>

#include <numbers>

#include "quire/error.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

double largest_difference(const std::filesystem::path& a, const std::filesystem::path& b, const char* column) {
  const auto others = read_csv_by(b, {"point"});
  double largest = 0;
  for (const auto& [id, point] : read_csv_by(a, {"point"}))
    largest = worse(largest, std::abs(point(column) - others.at(id)(column)));
  return largest;
}

TEST_CASE("the errors of points and corrections match their sd") {
  double points = 0, corrections = 0, point_count = 0, correction_count = 0;
  for (std::uint64_t seed = 1; seed <= 16; ++seed) {
    const Orbiter orbiter(false, seed);
    const Summary summary = orbiter.adjust();
    REQUIRE((summary.converged && summary.self_check_passed && summary.singularities == 0));
    const auto add = [&](const std::string& table, const std::string& key, double& sum, double& count) {
      const auto found = read_csv_by(orbiter / "out" / table, {key});
      for (const CsvRecord& truth : read_csv(orbiter / "in/truth" / table)) {
        const CsvRecord& row = found.at(truth.at(key));
        for (const auto& [name, cell] : truth) {
          if (name != key) sum += std::pow((row(name) - truth(name)) / row("sd_" + name), 2), ++count;
        }
      }
    };
    add("points.csv", "point", points, point_count);
    add("images.csv", "image", corrections, correction_count);
  }
  // The points of one block share most of their error, so they count as 48 draws.
  CHECK(std::abs(std::sqrt(points / point_count) - 1) < 0.3);
  CHECK(std::abs(std::sqrt(corrections / correction_count) - 1) < 0.08);
}

TEST_CASE("paging, threads, QR and interruptions do not change the result") {
  Orbiter orbiter;
  orbiter.adjust();
  orbiter.options.threads = 3;
  orbiter.adjust("paged", finest_paging());
  CHECK(largest_difference(orbiter / "out/points.csv", orbiter / "paged/points.csv", "sd_up") < 1e-4);

  orbiter.options.checkpoint_every = 0;
  int stops = 0;
  for (bool done = false; !done; ++stops) {
    orbiter.options.cancelled = [left = 3 + stops]() mutable { return --left < 0; };
    try {
      orbiter.adjust("stopped");
      done = true;
    } catch (const Cancelled&) {
      REQUIRE(stops < 500);
    }
  }
  CHECK(stops > 5);
  for (const char* file : {"points.csv", "residuals.csv", "model/network.net", "model/0000005.adjusted_state.json"})
    CHECK_MESSAGE((read_file(orbiter / "stopped" / file) == read_file(orbiter / "out" / file)), file);

  orbiter.options.cancelled = {};
  orbiter.options.method = Method::qr;
  orbiter.adjust("qr");
  CHECK(largest_difference(orbiter / "out/points.csv", orbiter / "qr/points.csv", "z") < 1e-2);
  CHECK(largest_difference(orbiter / "out/points.csv", orbiter / "qr/points.csv", "sd_z") < 1e-2);
}

TEST_CASE("the written model is an input that needs no further correction") {
  Orbiter orbiter;
  const Summary first = orbiter.adjust();
  Options held = test_options();
  held.read.isis = {.cameras = orbiter / "out/model/cameras.csv", .camsolve = IsisOptions::Solve::none};
  run_adjustment(orbiter / "out/model/network.net", orbiter / "again", held);
  // A state is interpolated along straight lines in its first and last interval.
  CHECK(largest_difference(orbiter / "out/points.csv", orbiter / "again/points.csv", "z") < 2);

  // States are adjusted like ISDs, in the camera's own axes.
  orbiter.options.read.isis.cameras = held.read.isis.cameras;
  const Summary states = orbiter.adjust("states");
  CHECK((states.converged && states.self_check_passed));
  // Their priors now lie at the first solution, so the fit can only get better.
  CHECK(states.vtpv < first.vtpv);
  CHECK(states.vtpv > 0.8 * first.vtpv);
}

TEST_CASE("loose pointing without a hold on the radii is warned of") {
  Orbiter orbiter;
  const auto warned = [&] { return has_finding(orbiter.adjust(), "loose_heights"); };
  CHECK(!warned());
  orbiter.options.read.isis.camera_angles_sigma[0] = 0.5;
  CHECK(warned());
  orbiter.options.read.isis.point_radius_sigma = 2000;
  CHECK(!warned());
}

TEST_CASE("held images and a held twist do not move") {
  Orbiter orbiter;
  write_file(orbiter.options.read.isis.hold = orbiter / "held", "# one\nKAGUYA/TC1/0000002\n");
  orbiter.options.read.isis.twist = false;
  CHECK(orbiter.adjust().unknowns == 17 * 9 + 3 * 540);
  const auto images = read_csv_by(orbiter / "out/images.csv", {"image"});
  const CsvRecord& held = images.at("KAGUYA/TC1/0000002");
  CHECK((held("dx") == 0 && held("ra_2") == 0 && held("sd_dec") == 0 && !held.contains("twist")));
  CHECK(images.at("KAGUYA/TC2/0000002")("ra") != 0);
}

TEST_CASE("snooping flags blunders in the written network, and variance components find the noise") {
  Orbiter orbiter;
  std::set<std::string> spoilt;
  orbiter.rewrite([&](isis::ControlPoint& point) {
    if (point.measures.size() < 5 || point.id.back() != '7' || spoilt.size() >= 4) return;
    point.measures[2].pixel[0] += point.measures[2].pixel[0] < 2000 ? 60 : -60;
    spoilt.insert(fmt::format("{} {}", point.id, point.measures[2].serial));
  });
  REQUIRE(spoilt.size() == 4);
  orbiter.options.snoop = orbiter.options.variance_components = true;
  orbiter.options.read.image_sigma = 0.7;
  CHECK(orbiter.adjust().verdict != Severity::red);
  CHECK(read_csv_by(orbiter / "out/variance_components.csv", {"group"}).at("image")("sigma_factor") ==
        doctest::Approx(2).epsilon(0.05));
  std::set<std::string> flagged;
  const auto written = isis::NetworkReader::open(orbiter / "out/model/network.net");
  for (isis::ControlPoint point; written->next(point);) {
    for (const isis::ControlMeasure& measure : point.measures) {
      if (measure.rejected) flagged.insert(fmt::format("{} {}", point.id, measure.serial));
    }
  }
  CHECK(std::includes(flagged.begin(), flagged.end(), spoilt.begin(), spoilt.end()));
  CHECK(flagged.size() < 20);
}

TEST_CASE("the pole of the body is found from ISDs") {
  Orbiter orbiter;
  write_file(orbiter.options.read.isis.body = orbiter / "body.toml",
             "[body]\nnaif_id = 301\npole_ra = [269.9949]\npole_dec = [66.5392]\npm = [38.3213, 13.17635815]\n");
  const Summary held = orbiter.adjust();
  const IsisOptions with_body = std::exchange(orbiter.options.read.isis, {});
  (orbiter.options.read.isis = with_body).body.clear();
  CHECK(orbiter.adjust("own").vtpv == doctest::Approx(held.vtpv).epsilon(1e-6));

  orbiter.options.read.isis = with_body;
  append_to_file(with_body.body, "estimate = [\"pole_dec[0]\"]\n[body.start]\n\"pole_dec[0]\" = 66.6\n");
  const Summary solved = orbiter.adjust("solved");
  CHECK((solved.converged && solved.self_check_passed && solved.vtpv < held.vtpv));
  const CsvRecord row = read_csv(orbiter / "solved/rotation.csv").at(0);
  CHECK(std::abs(row("value") - 66.5392) < 3 * row("sd"));
  // One more unknown lowers vtpv by the square of its distance in a-priori sd.
  CHECK(std::pow((row("value") - 66.5392) / row("sd") * solved.sigma0.value_or(0), 2) ==
        doctest::Approx(held.vtpv - solved.vtpv).epsilon(0.02));
}

// A whole body in two-degree cells from longitude 0, whose radius grows by 10 m for each degree north.
void write_cube(const std::filesystem::path& file) {
  constexpr double kCell = 2 * 1737400 * std::numbers::pi / 180;
  std::string cube = fmt::format(
      "Object = IsisCube\nObject = Core\nStartByte = 2049\nFormat = BandSequential\nGroup = Dimensions\nSamples = 180\n"
      "Lines = 90\nBands = 1\nEnd_Group\nGroup = Pixels\nType = Real\nByteOrder = Lsb\nBase = 1737400\nMultiplier = "
      "10\n"
      "End_Group\nEnd_Object\nGroup = Mapping\nProjectionName = SimpleCylindrical\nCenterLongitude = 180\n"
      "TargetName = Moon\nEquatorialRadius = 1737400\nPolarRadius = 1737400\nLatitudeType = Planetocentric\n"
      "LongitudeDirection = PositiveEast\nLongitudeDomain = 360\nUpperLeftCornerX = {}\nUpperLeftCornerY = {}\n"
      "PixelResolution = {}\nEnd_Group\nEnd_Object\nEnd\n",
      -90 * kCell, 45 * kCell, kCell);
  cube.resize(2048);
  for (int cell = 0; cell < 180 * 90; ++cell) {
    const int row = cell / 180;
    const auto latitude = static_cast<float>(89 - 2 * row);
    cube.append(reinterpret_cast<const char*>(&latitude), sizeof latitude);
  }
  write_file(file, cube);
}

TEST_CASE("a DEM gives the radii that a prior holds the points to, even those with one measure") {
  Orbiter orbiter;
  orbiter.rewrite([](isis::ControlPoint& point) { point.measures.resize(1); });
  write_cube(orbiter.options.read.isis.dem = orbiter / "dem.cub");
  orbiter.options.read.isis.point_radius_sigma = 50;
  const Summary summary = orbiter.adjust();
  CHECK((summary.singularities == 0 && summary.redundancy == 0 && summary.converged));
  const std::vector<CsvRecord> points = read_csv(orbiter / "out/points.csv");
  REQUIRE(points.size() == 540);
  for (const CsvRecord& point : points) {
    CHECK(std::abs(point("radius") - 1737400 - 10 * point("latitude")) < 0.01);
    CHECK(point("sd_up") == doctest::Approx(50));
  }
  write_file(orbiter / "dem.cub.aux.xml",
             R"(<PAMDataset><PAMRasterBand band="1"><UnitType>ft</UnitType></PAMRasterBand></PAMDataset>)");
  CHECK_THROWS_WITH_AS(orbiter.adjust(), doctest::Contains("its values are in 'ft'"), InputError);
}

}  // namespace
}  // namespace quire::test
