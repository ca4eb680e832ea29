#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/convert/convert.h"
#include "engine/formats/georeference/user_frame.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "tests/colmap/scene.h"
#include "tests/formats/reading.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

/// The scene, standing in Swabia and saved in an arbitrary frame.
struct PlacedScene {
  explicit PlacedScene(const std::string& system = "EPSG:25832")
      : truth({system == "local" ? "" : system, {4157222.5, 664789.3, 4774952.1}}), control(system + "\n") {
    scene.model_from_truth = {{0, 0, 0}, {3, -2, 1}, rotation_from_vector({2, -1, 0.5}), 0.04};
    scene.write(folder / "model", true);
  }

  static Vector3 ground(int i) { return {90 * std::cos(1.1 * i), 90 * std::sin(1.1 * i), 2.0 * (i % 3)}; }

  void mark(const std::string& label, int i, const Vector3& error = Vector3::Zero(), std::size_t images = 4) {
    const Vector3 known = truth.to_user(ground(i)).coordinates;
    for (std::size_t image = 0; image < 3 * images; image += 3) {
      const auto [u, v] = scene.pixel(image, ground(i));
      control += fmt::format("{} {} {} {} {} {} {}\n", known.x() + error.x(), known.y() + error.y(),
                             known.z() + error.z(), u, v, scene.images[image].name, label);
    }
  }

  WholeInput read(ReadOptions options = {}) const {
    if (std::count(control.begin(), control.end(), '\n') > 1)
      write_file(options.control = folder / "gcp_list.txt", control);
    if (!positions.empty()) write_file(options.positions = folder / "positions", positions);
    return WholeInput(folder / "model", options);
  }

  /// The largest distance of a tie point from its truth, in the user's coordinates.
  double worst_miss(const WholeInput& input) const {
    const UserFrame frame(input.network.georeference);
    double worst = 0;
    for (const colmap::PointEntry& point : scene.points) {
      const auto& [x, y, z] = input.points.at(std::to_string(point.id)).position;
      const Vector3 found = frame.to_user({x.value, y.value, z.value}).coordinates;
      worst = worse(worst, (found - truth.to_user(Vector3(point.position.data())).coordinates).norm());
    }
    return worst;
  }

  ColmapScene scene{12};
  UserFrame truth;
  Scratch folder;
  std::string control, positions;
};

/// Every measurement but the `wrong` one is met, and its derivatives match central differences.
void check_known_positions(const Network& network, std::ptrdiff_t wrong = -1) {
  std::vector<double> values;
  for (const Parameter& parameter : network.parameters) values.push_back(parameter.value);
  std::ptrdiff_t index = 0;
  for (const Measurement& measurement : network.measurements) {
    MeasurementResidual at, ahead, behind;
    evaluate_measurement(network, values, measurement, at);
    CHECK((Vector3(at.residual.data()).norm() < 1e-5) == (index++ != wrong));
    for (std::size_t i = 0; i < measurement.objects.size(); ++i) {
      const Object& object = network.objects[measurement.objects[i]];
      for (int column = 0; column < static_cast<int>(object.size); ++column) {
        for (const double step : {1e-5, -1e-5}) {
          std::vector<double> moved = values;
          double* p = &moved[object.first];
          const Vector3 change = step * Vector3::Unit(column % 3);
          if (column < 3) Vector3::Map(p) += change;
          if (column >= 3)
            Vector3::Map(p + 3) =
                angles_from_rotation(rotation_from_vector(change) * rotation_from_angles(Vector3(p + 3)));
          evaluate_measurement(network, moved, measurement, step > 0 ? ahead : behind);
        }
        for (int row = 0; row < at.derivatives[i].rows(); ++row) {
          CHECK(std::abs((ahead.residual[row] - behind.residual[row]) / 2e-5 - at.derivatives[i](row, column)) < 1e-7);
        }
      }
    }
  }
}

TEST_CASE("control brings a model onto its truth in any coordinate system") {
  for (const char* system : {"WGS84 UTM 32N", "EPSG:4978", "local"}) {
    PlacedScene placed(system);
    for (int i = 0; i < 3; ++i) placed.mark(i == 0 ? "" : fmt::format("P{} sigma_z=0.5 sigma=0.25", i), i);
    const WholeInput input = placed.read({.control_sigma = {{0.01, 0.02}}});
    CHECK(placed.worst_miss(input) < 1e-5);
    CHECK(input.vtpv() < 1e-10);
    CHECK(warning_kinds(input) == "");
    REQUIRE(input.network.measurements.size() == 3);
    CHECK(input.network.measurements[0].covariance[8] == doctest::Approx(4e-4).scale(0));
    CHECK(input.network.measurements[1].covariance == std::vector<double>{0.0625, 0, 0, 0, 0.0625, 0, 0, 0, 0.25});
    check_known_positions(input.network);
  }
}

TEST_CASE("check points, missing heights, outliers and unusable control") {
  PlacedScene placed;
  for (int i = 0; i < 5; ++i) placed.mark(fmt::format("{}", 5 + i), i);  // The model has a point 7.
  placed.mark("typo", 5, {0, 100, 0});
  placed.mark("flat", 6, {0, 0, kAbsent});
  placed.mark("once", 7, {0, 0, 0}, 1);
  placed.mark("CHK-1", 8, {0, 0, kAbsent});
  placed.mark("named", 9, {0.5, 0, 0});
  placed.mark("lonely check", 10, {0, 0, 0}, 1);
  placed.control += "511000 5400000 300 10 10 not there.jpg far\n";
  const WholeInput input = placed.read({.check_points = {"named"}});
  CHECK(placed.worst_miss(input) < 1e-5);
  CHECK(warning_kinds(input) ==
        "unknown_image assumed_sigma control_outlier renamed_control unusable_control unobserved_control ");
  CHECK(input.network.measurements.size() == 8);
  CHECK(input.network.measurements[6].observed.size() == 2);
  check_known_positions(input.network, 5);
  CHECK(input.points.contains("gcp 7"));
  for (const char* id : {"CHK-1", "named"}) CHECK(input.points.at(id).role == PointRole::check);
  CHECK(std::isnan(input.points.at("CHK-1").position[2].value));
}

TEST_CASE("a point without a label can be a check point") {
  PlacedScene placed("local");
  for (int i = 0; i < 4; ++i) placed.mark(i < 3 ? "" : "check", i);
  const WholeInput input = placed.read();
  CHECK(input.network.measurements.size() == 3);
  CHECK(input.points.at("gcp line 14").role == PointRole::check);
}

TEST_CASE("positions with a lever arm place a rig, and results return to the user's system") {
  PlacedScene placed;
  const Vector3 lever(0.1, -0.3, 0.8);
  const auto camera_axes = [&](std::size_t image) -> Matrix3 {
    return colmap::rigid_from(placed.scene.images[image].camera_from_world).rotation.transpose() *
           Vector3(1, -1, -1).asDiagonal();
  };
  std::string table = "Image;X;Y;Z;sigma\n", geo = "EPSG:25832\n";
  for (const std::size_t image : {0, 3, 4, 6, 7, 9, 10, 12}) {
    Vector3 at = placed.truth.to_user(placed.scene.centre(image) + camera_axes(image) * lever).coordinates;
    if (image == 12) at.x() += 300;
    const std::string& name = placed.scene.images[image].name;
    table += fmt::format("{};{};{};{};0.5\n", name, at.x(), at.y(), at.z());
    geo += fmt::format("{} {} {} {} 0 0 0 0.5 0.5 label\n", name, at.x(), at.y(), at.z());
  }
  for (const std::string& text : {table, geo}) {
    placed.positions = text;
    const WholeInput input = placed.read({.crs = text == geo ? "" : "EPSG:25832", .lever_arm = {0.1, -0.3, 0.8}});
    CHECK(placed.worst_miss(input) < 1e-5);
    CHECK(warning_kinds(input) == "repeated_position position_outlier ");
    CHECK(input.network.measurements.size() == 7);
    check_known_positions(input.network, 6);

    const Network user = in_user_system(input.network);
    const auto p = user.parameters_of(user.images[5].pose);
    const UserPosition expected = placed.truth.to_user(placed.scene.centre(5));
    CHECK((Vector3(p[0].value, p[1].value, p[2].value) - expected.coordinates).norm() < 1e-5);
    CHECK((rotation_from_angles({p[3].value, p[4].value, p[5].value}) - expected.axes * camera_axes(5)).norm() < 1e-7);
  }
  placed.positions = table;
  CHECK_MENTIONS(refusal_of([&] { placed.read(); }), "--crs");
}

TEST_CASE("control scales the free offsets of a mount, but not the fixed or observed ones") {
  PlacedScene placed("local");
  for (int i = 0; i < 3; ++i) placed.mark(fmt::format("P{}", i), i);
  const std::filesystem::path project = placed.folder / "project", control = placed.folder / "gcp_list.txt";
  write_file(control, placed.control);
  convert(placed.folder / "model", project, {});
  std::string mounts = replaced(read_file(project / "mounts.csv"), "kappa\n", "kappa,sigma_x,sigma_y\n");
  write_file(project / "mounts.csv", mounts.insert(mounts.size() - 1, ",0,0.01"));
  const Network given = WholeInput(project).network, moved = WholeInput(project, {.control = control}).network;
  const auto before = given.parameters_of(given.images[0].mount), after = moved.parameters_of(moved.images[0].mount);
  CHECK(after[0].value == before[0].value);
  CHECK(after[1].value == before[1].value);
  CHECK(after[2].value == doctest::Approx(before[2].value / placed.scene.model_from_truth.scale));
}

TEST_CASE("the vertical leans away from the origin of the frame") {
  const UserPosition far = UserFrame({"EPSG:4326", {6378137, 0, 0}}).to_user({6378137, 0, 0});
  CHECK((far.coordinates - Vector3(45, 0, 6378137 * (std::sqrt(2) - 1))).norm() < 1e-7);
  CHECK((far.axes.row(2).transpose() - Vector3(1, 0, 1).normalized()).norm() < 1e-14);
}

TEST_CASE("control that cannot place the model is refused with the cause") {
  PlacedScene placed("local");
  const auto refusal = [&] { return refusal_of([&] { placed.read(); }); };
  placed.mark("a", 0);
  placed.mark("b", 1);
  CHECK_MENTIONS(refusal(), "three places that are not on one line, and there are 2");
  placed.mark("c", 2, {0, -900, 0});
  CHECK_MENTIONS(refusal(), "no similarity");
  placed.control = replaced(placed.control, "local", "EPSG:4326");
  CHECK_MENTIONS(refusal(), "outside the range");
  placed.mark("a", 3);
  CHECK_MENTIONS(refusal(), "other coordinates in line 2");
  placed.control = "local\n";
  placed.mark("a sigmaz=1", 0);
  CHECK_MENTIONS(refusal(), "must be sigma");
}

TEST_CASE("swapped x and y are noticed") {
  PlacedScene placed("local");
  for (const int i : {0, 2, 4}) {
    const Vector3 point = PlacedScene::ground(i);
    placed.mark(std::to_string(i), i, Vector3(point.y(), point.x(), point.z()) - point);
  }
  CHECK_MENTIONS(warning_kinds(placed.read()), "upside_down");
}

TEST_CASE("mutated control and position files are read or refused") {
  PlacedScene placed("local");
  for (int i = 0; i < 5; ++i) placed.mark(fmt::format("P{} sigma=0.1", i), i, {0, 0, 0}, 2);
  placed.positions = "local\n";
  for (const std::size_t image : {1, 3, 7}) {
    const Vector3 at = placed.scene.centre(image);
    placed.positions += fmt::format("{} {} {} {}\n", placed.scene.images[image].name, at.x(), at.y(), at.z());
  }
  CHECK(placed.read().network.measurements.size() == 8);
  const ReadOptions options{.control = placed.folder / "gcp_list.txt", .positions = placed.folder / "positions"};
  for (const auto& file : {options.control, options.positions}) {
    CHECK(count_refused_mutations(file, 200, [&] { WholeInput(placed.folder / "model", options); }) > 20);
  }
}

TEST_CASE("OpenDroneMap's sample control file is understood" * doctest::skip(no_data("control"))) {
  const PlacedScene placed;  // The file is of another block, so nothing in it is marked here.
  const ReadOptions options{.control = data_folder() / "control/gcp_list.txt"};
  CHECK_MENTIONS(refusal_of([&] { WholeInput(placed.folder / "model", options); }), "it has 'IMG_0037.jpg' where");
}

}  // namespace
}  // namespace quire::test
