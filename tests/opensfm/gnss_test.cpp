#include <doctest/doctest.h>
#include <fmt/format.h>

#include "engine/model/measurement_type.h"
#include "tests/opensfm/drone_block.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

DroneOptions rtk_block(unsigned seed) {
  return {.seed = seed,
          .points = 80,
          .gps_sigma = 0.015,
          .control = 5,
          .lever = {0.06, -0.11, 0.24},
          .time_offset = 0.03,
          .shifts = {Vector3(0.4, -0.7, 45.2), Vector3(-0.3, 0.2, 44.6)},
          .drifts = {Vector3(0.002, 0, -0.003), Vector3(-0.001, 0.004, 0)}};
}

Options with_all_terms() {
  Options options = test_options();
  options.read.image_sigma = 0.5;
  options.read.gnss = {"shift", "drift", "lever-arm", "time-offset"};
  return options;
}

std::map<std::string, double> true_terms(const DroneOptions& block) {
  std::map<std::string, double> terms = {{"/time_offset", block.time_offset}};
  for (int axis = 0; axis < 3; ++axis) {
    terms[fmt::format("/lever_{}", "xyz"[axis])] = block.lever[axis];
    for (int flight = 0; flight < 2; ++flight) {
      const char* direction = std::array{"east", "north", "up"}[axis];
      terms[fmt::format("{}/shift_{}", flight + 1, direction)] = block.shifts[flight][axis];
      terms[fmt::format("{}/drift_{}", flight + 1, direction)] = block.drifts[flight][axis];
    }
  }
  return terms;
}

TEST_CASE("RTK blocks give back their shifts, drifts, lever arm and time offset, with honest sd") {
  constexpr unsigned kBlocks = 30;
  double squares = 0, largest = 0;
  for (unsigned seed = 1; seed <= kBlocks; ++seed) {
    const Scratch scratch;
    DroneBlock(rtk_block(seed)).write(scratch / "in");
    const Summary summary = run_adjustment(scratch / "in", scratch / "out", with_all_terms());
    CHECK(concerns(summary) == "");
    const auto found = read_csv_by(scratch / "out/gnss.csv", {"flight", "parameter"});
    REQUIRE(found.size() == 16);
    for (const auto& [name, truth] : true_terms(rtk_block(seed))) {
      const double error = (found.at(name)("value") - truth) / found.at(name)("sd");
      squares += error * error;
      largest = worse(largest, std::abs(error));
      CHECK(found.at(name)("sd") < (found.at(name).at("unit") == "m" ? 0.1 : 0.002));
    }
  }
  const double rms = std::sqrt(squares / (16 * kBlocks));
  MESSAGE("errors in sd: RMS ", rms, ", largest ", largest);
  CHECK(largest < 4);
  CHECK(std::abs(rms - 1) < 0.2);
}

TEST_CASE("one control point places a block whose positions are shifted, and the block reads back") {
  const Scratch scratch;
  DroneOptions truth = rtk_block(1);
  truth.control = 1;
  DroneBlock block(truth);
  block.write(scratch / "on-control");
  const Summary expected = run_adjustment(scratch / "on-control", scratch / "expected", with_all_terms());
  CHECK(concerns(expected).find("poor_fit") == std::string::npos);
  // As OpenSfM leaves it, the block sits on its positions.
  for (Json& point : block.parts[0]["points"]) point["coordinates"][2] = vector_of(point["coordinates"]).z() + 45;
  for (Json& shot : block.parts[0]["shots"]) {
    const Vector3 t = vector_of(shot["translation"]) - 45 * rotation_from_vector(vector_of(shot["rotation"])).col(2);
    shot["translation"] = {t.x(), t.y(), t.z()};
  }
  block.write(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out", with_all_terms());
  CHECK(concerns(summary) == concerns(expected));
  CHECK(summary.vtpv == doctest::Approx(expected.vtpv).epsilon(1e-7));
  const CsvRecord up = read_csv_by(scratch / "out/gnss.csv", {"flight", "parameter"}).at("1/shift_up");
  CHECK(std::abs(up("value") - 45.2) < 3 * up("sd"));
  CHECK(run_adjustment(scratch / "out/model", scratch / "again", with_all_terms()).vtpv ==
        doctest::Approx(summary.vtpv).epsilon(1e-7));
}

TEST_CASE("a lever arm that the block cannot tell from the shifts is amber") {
  const Scratch scratch;
  DroneOptions truth = rtk_block(1);
  truth.tilt = 1e-3;
  DroneBlock(truth).write(scratch / "in");
  Options options = with_all_terms();
  CHECK_MENTIONS(run_adjustment(scratch / "in", scratch / "out", options).text, "hardly determine lever_z,");
  options.read.gnss = {"shift", "drift", "lever-x", "lever-y", "time-offset"};
  options.read.lever_arm = {0, 0, 0.24};
  options.restart = true;
  CHECK_FALSE(has_finding(run_adjustment(scratch / "in", scratch / "out", options), "weak_gnss_term"));
}

TEST_CASE("a table of positions names the flights and gives times and velocities, for any model") {
  const Scratch scratch;
  DroneOptions truth = rtk_block(3);
  truth.type = "perspective";
  const DroneBlock block(truth);
  block.write_colmap(scratch / "in", kDroneCamera);
  std::string table = "image,x,y,z,sigma,time,flight,velocity_x,velocity_y,velocity_z\n", control = "local\n";
  for (const auto& [id, shot] : block.parts[0]["shots"].items()) {
    const Vector3 fix = vector_of(shot["gps_position"]);
    const bool second = id[4] == '1';
    const double speed = (second ? 12 : 5) * (id[6] == '1' ? -1 : 1);
    table += fmt::format("{},{},{},{},0.015,{},{},{},{},0\n", id, fix.x(), fix.y(), fix.z(),
                         shot.value("capture_time", 0.0), second ? "2" : "1", second ? 0 : speed, second ? speed : 0);
  }
  for (const DroneBlock::Feature& mark : block.features) {
    if (mark.track.size() > 1) continue;
    const Vector3 at = vector_of(block.parts[0]["points"][mark.track]["coordinates"]);
    control += fmt::format("{} {} {} {} {} {} G{} sigma=0.01\n", at.x(), at.y(), at.z(), 2000 + 4000 * mark.x,
                           1500 + 4000 * mark.y, mark.shot, mark.track);
  }
  Options options = with_all_terms();
  write_file(options.read.positions = scratch / "positions.csv", table);
  write_file(options.read.control = scratch / "control.txt", control);
  options.read.flight_gap = 1e6;  // The names prevail.
  run_adjustment(scratch / "in", scratch / "out", options);
  const auto found = read_csv_by(scratch / "out/gnss.csv", {"flight", "parameter"});
  for (const auto& [name, value] : true_terms(truth))
    CHECK(std::abs(found.at(name)("value") - value) < 3.5 * found.at(name)("sd"));
  CHECK(found.at("2/shift_up").at("first_image") == "DJI 1_00.JPG");
}

TEST_CASE("a position with all its terms has the derivatives of finite differences") {
  Network network;
  const std::array<Parameter, 6> six = {{{4}, {-9}, {3}, {0.3}, {-0.5}, {2}}};
  Measurement position{measurement_type("position"), 0, 0, {}, {1, 2, 3}};
  for (const ObjectKind kind : {ObjectKind::pose, ObjectKind::mount, ObjectKind::antenna, ObjectKind::gnss_bias})
    position.objects.push_back(network.add_object(kind, "", std::span(six).first(kind == ObjectKind::antenna ? 4 : 6)));
  const Matrix3 axes = rotation_from_vector({0.2, -0.1, 0.4});
  position.constants.assign(axes.data(), axes.data() + 9);
  position.constants.insert(position.constants.end(), {0, 0, 0, 5, -3, 1, 40});
  const auto evaluate = [&](const Object& object, std::uint32_t parameter, double step) {
    std::vector<double> values;
    for (const Parameter& p : network.parameters) values.push_back(p.value);
    if (has_angles(object.kind) && parameter >= 3) {
      Eigen::Map<Vector3> angles(&values[object.first + 3]);
      angles = angles_from_rotation(rotation_from_vector(step * Vector3::Unit(parameter - 3)) *
                                    rotation_from_angles(angles));
    } else {
      values[object.first + parameter] += step;
    }
    MeasurementResidual out;
    evaluate_measurement(network, values, position, out);
    return out;
  };
  for (const std::uint32_t index : position.objects) {
    const Object& object = network.objects[index];
    for (std::uint32_t i = 0; i < object.size; ++i) {
      const Vector3 change =
          Vector3(evaluate(object, i, 1e-5).residual.data()) - Vector3(evaluate(object, i, -1e-5).residual.data());
      CHECK((change / 2e-5 - Vector3(evaluate(object, i, 0).derivatives[index].col(i))).norm() < 1e-7);
    }
  }
}

}  // namespace
}  // namespace quire::test
