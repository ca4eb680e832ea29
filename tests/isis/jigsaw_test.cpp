// Real networks, against jigsaw's own figures and those of an independent implementation.
#include "engine/formats/isis/csm/camera.h"
#include "tests/isis/orbiter.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

void check_points(const std::filesystem::path& out, const std::string& expected_file, double metres) {
  const auto found = read_csv_by(out / "points.csv", {"point"});
  const std::vector<CsvRecord> expected = read_csv(isis_data(expected_file));
  double coordinate = 0, sd = 0;
  for (const CsvRecord& row : expected) {
    const CsvRecord& point = found.at(row.at("point"));
    for (const std::string axis : {"x", "y", "z"})
      coordinate =
          worse(coordinate, std::abs(point(axis) - (row.contains(axis) ? row(axis) : 1000 * row(axis + "_km"))));
    for (const std::string axis : {"east", "north", "up"})
      sd = worse(sd, std::abs(point("sd_" + axis) / row(axis == "up" ? "sd_radius" : "sd_" + axis) - 1));
  }
  CHECK(!expected.empty());
  CHECK(coordinate < metres);
  CHECK(sd < 1e-4);
}

// Of the written network, in its measures' order.
void for_each_written(
    const std::filesystem::path& out,
    const std::function<void(const isis::ControlPoint&, const isis::ControlMeasure&, const std::string&)>& visit) {
  const auto network = isis::NetworkReader::open(out / "model/network.net");
  for (isis::ControlPoint point; network->next(point);) {
    for (const isis::ControlMeasure& measure : point.measures)
      visit(point, measure, std::string(point.id) + "/" + std::string(measure.serial));
  }
}

Options apollo_options() {
  Options options = test_options();
  options.read.isis = {.cameras = isis_data("apollo15/images.csv"),
                       .spsolve = IsisOptions::Solve::constants,
                       .camera_angles_sigma = {2},
                       .spacecraft_position_sigma = {1000}};
  return options;
}

TEST_CASE("Apollo 15 gives jigsaw's figures" * doctest::skip(no_data("isis"))) {
  const Scratch out;
  const Summary summary = run_adjustment(isis_data("apollo15/network.pvl"), out.path(), apollo_options());
  CHECK(summary.redundancy == 849);
  CHECK(summary.sigma0.value_or(0) == doctest::Approx(2.03621205).epsilon(1e-7));
  check_points(out.path(), "apollo15/expected/jigsaw_points.csv", 1e-3);
  check_points(out.path(), "apollo15/expected/points.csv", 1e-3);

  const auto serials = read_csv_by(isis_data("apollo15/images.csv"), {"file"});
  const auto images = read_csv_by(out / "images.csv", {"image"});
  for (const CsvRecord& row : read_csv(isis_data("apollo15/expected/jigsaw_images.csv"))) {
    const CsvRecord& image = images.at(serials.at(row.at("file").substr(0, 5) + ".json").at("serial"));
    for (const std::string name : {"x", "y", "z", "ra", "dec", "twist"}) {
      const std::string ours = name.size() == 1 ? "d" + name : name;
      const double unit = name.size() == 1 ? 1000 : 1;
      CHECK(std::abs(image(ours) / unit - row(name + "_correction")) < 1e-6);
      CHECK(std::abs(image("sd_" + ours) / unit - row(name + "_sd")) < 1e-6);
    }
  }

  const auto residuals = read_csv_by(isis_data("apollo15/expected/residuals.csv"), {"point", "serial"});
  const auto points = read_csv_by(out / "points.csv", {"point"});
  int measures = 0;
  for_each_written(out.path(),
                   [&](const isis::ControlPoint& point, const isis::ControlMeasure& measure, const std::string& key) {
                     ++measures;
                     CHECK(std::hypot(measure.residual[0] - residuals.at(key)("sample_residual"),
                                      measure.residual[1] - residuals.at(key)("line_residual")) < 1e-5);
                     const CsvRecord& row = points.at(std::string(point.id));
                     CHECK(point.adjusted[1] == row("y"));
                     CHECK(point.adjusted_covariance.value_or(isis::Covariance())[4] == doctest::Approx(row("cov_yz")));
                   });
  CHECK(measures == 969);
}

TEST_CASE("frames that nothing holds are a free network" * doctest::skip(no_data("isis"))) {
  const Scratch scratch;
  std::string text = read_file(isis_data("apollo15/network.pvl"));
  for (std::size_t at = 0; (at = text.find("= Constrained")) != std::string::npos;) text.replace(at, 13, "= Free");
  write_file(scratch / "free.pvl", text);
  Options options = apollo_options();
  options.read.isis.camera_angles_sigma = options.read.isis.spacecraft_position_sigma = {};
  const Summary inner = run_adjustment(scratch / "free.pvl", scratch / "inner", options);
  options.datum = Datum::minimal;
  const Summary minimal = run_adjustment(scratch / "free.pvl", scratch / "minimal", options);
  CHECK((inner.datum_defect == 7 && inner.converged && inner.self_check_passed && inner.singularities == 0));
  CHECK(inner.vtpv == doctest::Approx(minimal.vtpv).epsilon(1e-7));
}

TEST_CASE("the LROC stereo pair gives case C, and its states the residuals" * doctest::skip(no_data("isis"))) {
  const Scratch out;
  Options options = test_options();
  options.read.isis = {.cameras = isis_data("lroc_nac_stereo/images.csv"),
                       .camsolve = IsisOptions::Solve::accelerations,
                       .spsolve = IsisOptions::Solve::constants,
                       .camera_angles_sigma = {0.02, 0.005, 0.002},
                       .spacecraft_position_sigma = {100}};
  const Summary summary = run_adjustment(isis_data("lroc_nac_stereo/network.pvl"), out.path(), options);
  CHECK((summary.redundancy == 311 && summary.unknowns == 957));
  CHECK(summary.sigma0.value_or(0) == doctest::Approx(0.1466303).epsilon(1e-5).scale(0));
  check_points(out.path(), "lroc_nac_stereo/expected/C_points.csv", 0.01);

  std::map<std::string, csm::Camera, std::less<>> states;
  for (const CsvRecord& row : read_csv(out / "model/cameras.csv"))
    states.emplace(row.at("serial"), out / "model" / row.at("file"));
  const auto expected = read_csv_by(isis_data("lroc_nac_stereo/expected/C_residuals.csv"), {"point", "serial"});
  double own = 0, by_state = 0;
  for_each_written(
      out.path(), [&](const isis::ControlPoint& point, const isis::ControlMeasure& measure, const std::string& key) {
        const CsvRecord& row = expected.at(key);
        own = worse(
            own, std::hypot(measure.residual[0] - row("sample_residual"), measure.residual[1] - row("line_residual")));
        const csm::Vector2 pixel =
            states.find(measure.serial)->second.project(Vector3(point.adjusted.data())).array() + 0.5;
        by_state = worse(by_state, std::hypot(measure.pixel[0] - pixel.x() - row("csm_sample_residual"),
                                              measure.pixel[1] - pixel.y() - row("csm_line_residual")));
      });
  CHECK(own < 1e-3);
  CHECK(by_state < 1e-3);
}

}  // namespace
}  // namespace quire::test
