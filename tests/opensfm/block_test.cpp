#include <doctest/doctest.h>

#include "engine/formats/convert/convert.h"
#include "tests/opensfm/drone_block.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

Options in_pixels(double sigma = 1) {
  Options options = test_options();
  options.read.image_sigma = sigma;
  return options;
}

double largest_residual_difference(const std::filesystem::path& a, const std::filesystem::path& b) {
  const auto ours = read_csv_by(a / "residuals.csv", {"image", "point"});
  const auto theirs = read_csv_by(b / "residuals.csv", {"image", "point"});
  REQUIRE(ours.size() == theirs.size());
  double largest = 0;
  for (const auto& [key, ray] : ours) {
    for (const char* column : {"v_x", "v_y"}) largest = worse(largest, std::abs(ray(column) - theirs.at(key)(column)));
  }
  return largest;
}

/// The written model must be at the minimum that the adjustment found, with the same observations.
/// Control points are no part of it, and start where their marks meet.
void check_reads_back(const std::filesystem::path& out, const Summary& first, Options options) {
  const Scratch scratch;
  options.snoop = false;
  const Summary again = run_adjustment(out / "model", scratch.path(), options);
  CHECK(again.observations == first.observations);
  CHECK(again.unknowns == first.unknowns);
  const bool has_control = std::filesystem::exists(out / "model/ground_control_points.json");
  CHECK((has_control ? again.vtpv : again.vtpv_start) == doctest::Approx(first.vtpv).epsilon(1e-8));
  const Json before = read_json(out / "model/reconstruction.json"),
             after = read_json(scratch / "model/reconstruction.json");
  double moved = 0;
  for (const auto& [id, shot] : before.back()["shots"].items())
    moved = worse(moved, (centre_of(shot) - centre_of(after.back()["shots"][id])).norm());
  CHECK(moved < 1e-4);
}

TEST_CASE("each camera type projects as OpenSfM's formulas do, adjusts like its COLMAP equivalent, and reads back") {
  const std::map<std::string, std::string> equivalents = {
      {"perspective", kDroneCamera},
      {"simple_radial", "OPENCV 4000 3000 2480 2520 2016 1472 -0.04 0 0 0"},
      {"radial", "OPENCV 4000 3000 2480 2520 2016 1472 -0.04 0.01 0 0"},
      {"brown", "FULL_OPENCV 4000 3000 2480 2520 2016 1472 -0.04 0.01 0.002 -0.001 -0.013333333333333334 0 0 0"},
      {"fisheye", "RADIAL_FISHEYE 4000 3000 2480 2000 1500 -0.04 0.01"},
      {"fisheye_opencv", "OPENCV_FISHEYE 4000 3000 2480 2520 2016 1472 -0.04 0.01 -0.013333333333333334 0.005"},
      {"spherical", "EQUIRECTANGULAR 4000 2000 4000 2000"},
      {"fisheye62", ""},
      {"fisheye624", ""},
      {"dual", ""}};
  for (const auto& entry : equivalents) {
    CAPTURE(entry.first);
    const Scratch scratch;
    Options fixed = in_pixels();
    fixed.read.estimate = {{"none"}};
    DroneBlock({.type = entry.first, .points = 60, .noise = 0}).write(scratch / "exact");
    CHECK(run_adjustment(scratch / "exact", scratch / "exact-out", fixed).vtpv_start < 1e-12);

    const DroneBlock block({.type = entry.first, .points = 60});
    block.write(scratch / "in");
    const Summary calibrated = run_adjustment(scratch / "in", scratch / "calibrated");
    CHECK(calibrated.converged);
    CHECK(calibrated.unknowns == 6 * 30 + 3 * 60 + block.parts[0]["cameras"]["lens"].size() - 3);
    CHECK(std::abs(calibrated.sigma0.value_or(0) - 1) < 0.08);
    check_reads_back(scratch / "calibrated", calibrated, test_options());
    if (entry.second.empty()) continue;
    block.write_colmap(scratch / "colmap", entry.second);
    run_adjustment(scratch / "in", scratch / "ours", fixed);
    run_adjustment(scratch / "colmap", scratch / "theirs", fixed);
    CHECK(largest_residual_difference(scratch / "ours", scratch / "theirs") < 1e-6);
  }
}

TEST_CASE("berlin adjusts like its conversions, and reads back" * doctest::skip(no_data("opensfm"))) {
  const Scratch scratch;
  const std::filesystem::path berlin = data_folder() / "opensfm/berlin";
  Options free = in_pixels();
  free.read.no_priors = true;
  const Summary ours = run_adjustment(berlin, scratch / "ours", free);
  CHECK(ours.points == 1430);
  CHECK(ours.datum_defect == 7);
  CHECK(has_finding(ours, "raw_tracks"));
  for (const InputFormat format : {InputFormat::colmap_text, InputFormat::project}) {
    const Scratch other;
    ConvertOptions options{.to = format, .on_warning = [](const Warning& /*warning*/) {}};
    options.read = free.read;
    convert(berlin, other / "in", options);
    run_adjustment(other / "in", other / "out");
    CHECK(largest_residual_difference(scratch / "ours", other / "out") < 1e-6);
  }
  // Three rough positions on nearly one line leave the block almost free to roll.
  std::filesystem::create_directories(scratch / "gps");
  for (const char* name : {"reconstruction.json", "tracks.csv"})
    write_file(scratch / "gps" / name, read_file(berlin / name));
  CHECK(run_adjustment(scratch / "gps", scratch / "gps-out").iterations < 20);
  const Summary placed = run_adjustment(berlin, scratch / "placed");
  CHECK(placed.converged);
  CHECK(placed.datum_defect == 0);
  check_reads_back(scratch / "placed", placed, test_options());
}

TEST_CASE("every version of tracks.csv gives the same block, and is written in its own form") {
  const DroneBlock block({.points = 40});
  std::optional<double> expected;
  for (const int version : {0, 1, 2, 102, 103}) {
    CAPTURE(version);
    const Scratch scratch;
    block.write(scratch / "in", version);
    const Summary summary = run_adjustment(scratch / "in", scratch / "out");
    // Version 0 has no scales, so its sigma is 1 px and not 0.5. The binary ones hold floats.
    const double vtpv = summary.vtpv * (version == 0 ? 4 : 1);
    CHECK(vtpv == doctest::Approx(expected.value_or(vtpv)).epsilon(version > 100 ? 1e-4 : 1e-9));
    expected = expected.value_or(vtpv);
    CHECK(read_file(scratch / "out/model/tracks.csv") == read_file(scratch / "in/tracks.csv"));
  }
}

TEST_CASE("a rig keeps one pose for each exposure, and its entries stay consistent") {
  const Scratch scratch;
  const DroneBlock block({.points = 60, .rig = true, .gps_sigma = 0.05});
  block.write(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK(summary.unknowns == 6 * 30 + 6 + 9 + 3 * 60);
  CHECK(summary.observations == 2 * block.features.size() + 3 * 30);
  CHECK(std::abs(summary.sigma0.value_or(0) - 1) < 0.05);
  check_reads_back(scratch / "out", summary, test_options());

  const Json part = read_json(scratch / "out/model/reconstruction.json")[0];
  CHECK(part["rig_cameras"]["right"] != block.parts[0]["rig_cameras"]["right"]);
  for (const Json& instance : part["rig_instances"]) {
    for (const auto& [shot, side] : instance["rig_camera_ids"].items()) {
      const Matrix3 rig_from_world = rotation_from_vector(vector_of(instance["rotation"]));
      const Vector3 offset = rig_from_world.transpose() * centre_of(part["rig_cameras"][side.get<std::string>()]);
      CHECK((centre_of(instance) + offset - centre_of(part["shots"][shot])).norm() < 1e-9);
    }
  }
}

TEST_CASE("parts are adjusted side by side, even where they have the same tracks and cameras") {
  const Scratch scratch;
  DroneBlock both({.points = 40, .gps_sigma = 0.05});
  DroneBlock second({.type = "perspective", .seed = 2, .points = 50, .gps_sigma = 0.05});
  both.write(scratch / "first");
  second.write(scratch / "second");
  const double apart = run_adjustment(scratch / "first", scratch / "first-out").vtpv +
                       run_adjustment(scratch / "second", scratch / "second-out").vtpv;
  Json shots;
  for (const auto& [id, shot] : second.parts[0]["shots"].items()) shots["b" + id] = shot;
  second.parts[0]["shots"] = shots;
  both.parts.push_back(second.parts[0]);
  for (DroneBlock::Feature& feature : second.features) feature.shot.insert(0, "b"), both.features.push_back(feature);
  both.features.push_back({"not placed.jpg", "3", 0, 0, 0.001});
  both.features.push_back({both.features[0].shot, "45", 0, 0, 0.001});  // Only the second part has this point.
  both.write(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK(summary.points == 90);
  CHECK(summary.vtpv == doctest::Approx(apart).epsilon(1e-7));
  CHECK_MENTIONS(read_file(scratch / "out/warnings.csv"),
                 "has 2 features of images or tracks that were not reconstructed");
  const auto points = read_csv_by(scratch / "out/points.csv", {"point"});
  CHECK((points.contains("3") && points.contains("3 (part 2)") && points.contains("45")));
  check_reads_back(scratch / "out", summary, test_options());
}

TEST_CASE("both forms of control give the truth, in a folder and in an OpenDroneMap project") {
  const Scratch scratch;
  const DroneBlock block({.points = 60, .noise = 0, .gps_sigma = 3, .control = 4, .check = 2});
  block.write(scratch / "json");
  write_file(scratch / "json/config.yaml", "processes: 4\nbundle_use_gps: no\n");
  const std::filesystem::path odm = scratch / "odm/opensfm";
  std::filesystem::create_directories(odm);
  for (const char* name : {"tracks.csv", "config.yaml"}) std::filesystem::copy(scratch / "json" / name, odm);
  Json parts = block.parts;
  write_file(odm / "reference_lla.json", parts[0]["reference_lla"].dump());
  parts[0].erase("reference_lla");
  write_file(odm / "reconstruction.topocentric.json", parts.dump());
  write_file(odm / "reconstruction.json", "in map coordinates, and not to be read");
  write_file(odm / "gcp_list.txt", block.control_list());
  for (const char* name : {"json", "odm"}) {
    const Scratch out;
    const Summary summary = run_adjustment(scratch / name, out.path(), in_pixels());
    CHECK(summary.vtpv_start < 1e-6);
    CHECK(read_csv(out / "other_residuals.csv").size() == 3 * 4);
    const std::vector<CsvRecord> checks = read_csv(out / "check_points.csv");
    CHECK(checks.size() == 2);
    for (const CsvRecord& check : checks) CHECK(check("distance") < 1e-6);
    // PROJ puts the reference at 678,330.4 and 5,341,314.9 in zone 32.
    const CsvRecord first = read_csv_by(out / "points.csv", {"point"}).at("P0");
    if (name == std::string("json")) CHECK(std::hypot(first("x") - 678330.4 - 45, first("y") - 5341314.9) < 2);
  }
  Options without = in_pixels();
  without.read.no_priors = true;
  CHECK(run_adjustment(scratch / "odm", scratch / "free", without).datum_defect == 7);
  CHECK(read_file(scratch / "free/model/gcp_list.txt") == block.control_list());
  Options with_gps = in_pixels();
  with_gps.read.position_sigma = {{2, 4}};
  run_adjustment(scratch / "odm", scratch / "gps", with_gps);
  CHECK(read_csv_by(scratch / "gps/other_residuals.csv", {"id", "component"}).at("DJI 0_00.JPG/up")("sigma") == 4);
}

TEST_CASE("a block that is not in its place is fitted onto its control, and gets a reference there") {
  const Scratch scratch;
  DroneBlock block({.points = 40, .control = 4});
  block.write(scratch / "placed");
  const Summary placed = run_adjustment(scratch / "placed", scratch / "placed-out");
  block.parts[0]["reference_lla"] = {{"latitude", 0}, {"longitude", 0}, {"altitude", 0}};
  block.write(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  CHECK(summary.vtpv == doctest::Approx(placed.vtpv).epsilon(1e-7));
  CHECK(std::abs(read_json(scratch / "out/model/reconstruction.json")[0]["reference_lla"].value("latitude", 0.0) -
                 48.2) < 0.01);
  check_reads_back(scratch / "out", summary, test_options());
}

TEST_CASE("the written folder lacks what snooping rejected, and keeps what quire does not know") {
  for (const bool as_list : {false, true}) {
    const Scratch scratch;
    DroneBlock block({.points = 80, .gps_sigma = 0.03, .control = 6});
    block.features[17].x += 0.02;
    block.parts[0]["shots"]["DJI 0_12.JPG"]["gps_position"][0] = 3;
    block.parts[0]["biases"]["lens"] = {{"scale", 1.0}};
    block.control["points"][1]["position"]["altitude"] = 490.5;
    Json& wrong_mark = block.control["points"][2]["observations"][0]["projection"][1];
    wrong_mark = wrong_mark.get<double>() + 0.004;
    block.write(scratch / "in");
    if (as_list) {
      std::filesystem::remove(scratch / "in/ground_control_points.json");
      write_file(scratch / "in/gcp_list.txt", block.control_list());
    }
    Options options = in_pixels(0.5);
    options.snoop = true;
    const Summary summary = run_adjustment(scratch / "in", scratch / "out", options);
    const std::string tracks = read_file(scratch / "out/model/tracks.csv");
    CHECK(tracks.find(block.features[17].shot + "\t" + block.features[17].track + "\t") == std::string::npos);
    const Json part = read_json(scratch / "out/model/reconstruction.json")[0];
    CHECK_FALSE(part["shots"]["DJI 0_12.JPG"].contains("gps_position"));
    CHECK(part["shots"]["DJI 0_13.JPG"]["gps_position"] == block.parts[0]["shots"]["DJI 0_13.JPG"]["gps_position"]);
    CHECK(part["biases"] == block.parts[0]["biases"]);
    CHECK(part["points"]["5"]["color"] == block.parts[0]["points"]["5"]["color"]);
    if (!as_list) {
      check_reads_back(scratch / "out", summary, options);
      continue;
    }
    const std::string list = read_file(scratch / "out/model/gcp_list.txt");
    CHECK(list.find("# left out: " + block.control_list().substr(6, 20)) == std::string::npos);
    const Summary again = run_adjustment(scratch / "out/model", scratch / "again", in_pixels(0.5));
    CHECK(std::abs(again.sigma0.value_or(0) - 1) < 0.06);
    CHECK_FALSE(read_csv_by(scratch / "again/points.csv", {"point"}).contains("P1"));
  }
}

}  // namespace
}  // namespace quire::test
