#include <nlohmann/json.hpp>

#include "engine/formats/isis/csm/camera.h"
#include "engine/formats/text/words.h"
#include "engine/model/flown_pose.h"
#include "quire/error.h"
#include "tests/isis/orbiter.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

nlohmann::json json_of(const std::string& text) { return nlohmann::json::parse(text.substr(text.find('{'))); }

double worst_projection(const csm::Camera& camera, const std::string& name) {
  double worst = 0;
  for (const CsvRecord& row : read_csv(isis_data("projections/" + name + ".csv"))) {
    const csm::Vector2 pixel = camera.project({row("x"), row("y"), row("z")});
    worst = worse(worst, (pixel - csm::Vector2(row("sample"), row("line"))).norm());
  }
  return worst;
}

TEST_CASE("states, and those made of ISDs, project as usgscsm does" * doctest::skip(no_data("isis"))) {
  const Scratch scratch;
  for (const std::string name : {"lroc_nac", "lroc_nac_full", "ctx", "ctx_full", "kaguya_tc", "hirise", "dawn_fc",
                                 "dawn_fc_radtan", "mdis", "ctx_full_biased"}) {
    CAPTURE(name);
    const std::filesystem::path theirs = isis_data("projections/" + name + ".state.json");
    CHECK(worst_projection(csm::Camera(theirs), name) < 1e-5);
    if (name == "ctx_full_biased") continue;
    const std::string state = csm::Camera(isis_data("projections/" + name + ".json")).state();
    write_file(scratch / "state.json", state);
    CHECK(worst_projection(csm::Camera(scratch / "state.json"), name) < 1e-5);
    const nlohmann::json written = json_of(state), expected = json_of(read_file(theirs));
    for (const auto& [key, value] : expected.items()) {
      const std::string named = key;
      CAPTURE(named);
      REQUIRE(written.contains(key));
      CHECK(written[key].size() == value.size());
      if (key == "m_velocities" || key == "m_sunPosition" || key == "m_transX")
        CHECK(written[key][2].get<double>() == doctest::Approx(value[2].get<double>()).epsilon(1e-5));
      if (key == "m_gsd" || key == "m_flyingHeight" || key == "m_halfTime")
        CHECK(written[key].get<double>() == doctest::Approx(value.get<double>()).epsilon(0.01));
    }
  }
}

TEST_CASE("files that are no usable camera are refused with the cause" * doctest::skip(no_data("isis"))) {
  for (const auto& [name, cause] : std::map<std::string, const char*>{{"themis_ir", "'themisir' is not supported"},
                                                                      {"cassis_zero_summing", "summing is 0"},
                                                                      {"kaguya_tc_old_layout", "old layout"},
                                                                      {"moc_wa_no_model", "no sensor model"}}) {
    const std::filesystem::path file = isis_data("projections/refuse/" + name + ".json");
    CHECK_THROWS_WITH_AS(csm::Camera{file}, doctest::Contains(cause), InputError);
  }
}

TEST_CASE("a null among a camera's numbers is refused" * doctest::skip(no_data("isis"))) {
  const Scratch scratch;
  write_file(scratch / "ctx.json",
             replaced(read_file(isis_data("projections/ctx.json")), "2.8375878636241697e-5", "null"));
  CHECK_THROWS_WITH_AS(csm::Camera{scratch / "ctx.json"}, doctest::Contains("numbers alone"), InputError);
}

TEST_CASE("each distortion is undone by its inverse") {
  for (const csm::Distortion::Kind& kind : csm::Distortion::kKinds) {
    csm::Distortion distortion{kind.type, std::vector(kind.coefficients, 2e-5)};
    if (kind.type == csm::Distortion::transverse) distortion.k[1] = distortion.k[12] = 1;
    const csm::Vector2 ideal(3, -11), distorted = distortion.distorted(ideal, 70);
    CHECK((distorted - ideal).norm() > 1e-6);
    CHECK((distortion.ideal(distorted, 70) - ideal).norm() < 1e-11);
  }
  CHECK(csm::Distortion{csm::Distortion::kplo_shadowcam, {1e-3}}.ideal({1, 10}, 700).y() == doctest::Approx(11));
}

TEST_CASE("a line takes its time from the last rate that starts before it") {
  const Orbiter orbiter;
  const std::filesystem::path file = orbiter / "in/cameras/0000000.json";
  const csm::Camera even(file);
  nlohmann::json isd = json_of(read_file(file));
  // From line 2000 on, the lines come twice as fast.
  isd["line_scan_rate"].push_back({2000.5, even.sensor.time_of(2000), 0.0065 / 2});
  write_file(file, isd.dump());
  const csm::Camera uneven(file);
  for (const double line : {700.0, 3000.0}) {
    const csm::Pose pose = even.pose_at(even.sensor.time_of(line));
    const csm::Vector2 ideal = even.sensor.ideal_of({1000, line});
    const Vector3 point = pose.centre + 1400 * pose.body_from_camera * Vector3(ideal.x(), ideal.y(), 72.45);
    CHECK((uneven.project(point) - csm::Vector2(1000, line < 2000 ? line : 4000)).norm() < 1e-5);
  }
}

TEST_CASE("a ray's derivatives by the corrections are those of finite differences") {
  const Orbiter orbiter;
  write_file(orbiter / "state.json", csm::Camera(orbiter / "in/cameras/0000003.json").state());
  for (const char* file : {"in/cameras/0000003.json", "state.json"}) {
    const csm::Camera camera(orbiter / file);
    const Flight flight = camera.flight();
    const Moment moment = camera.moment(flight, 9.3);
    std::vector<double> corrections(18);
    const FlownPose given(flight, moment, corrections, nullptr);
    CHECK((csm::flipped(given.object_from_camera) - camera.pose_at(9.3).body_from_camera).norm() < 1e-13);
    CHECK((given.centre - camera.pose_at(9.3).centre).norm() < 1e-7);
    for (std::size_t i = 0; i < corrections.size(); ++i) corrections[i] = (i % 6 < 3 ? 100 : 0.01) * std::sin(i + 1.0);
    const FlownPose pose(flight, moment, corrections, nullptr);
    const Vector3 point = pose.centre + pose.object_from_camera * Vector3(2e3, 9e3, -1e5);
    ObjectDerivatives derivatives(2, 18);
    pose.derive(pose.object_from_camera.transpose().topRows<2>(), point, derivatives);
    for (int i = 0; i < 18; ++i) {
      const double step = i % 6 < 3 ? 1 : 1e-5;
      const auto seen = [&](double change) {
        std::vector<double> changed = corrections;
        changed[i] += change;
        const FlownPose moved(flight, moment, changed, nullptr);
        return Vector3(moved.object_from_camera.transpose() * (point - moved.centre));
      };
      const Vector3 expected = (seen(step) - seen(-step)) / (2 * step);
      CHECK((derivatives.col(i) - expected.head<2>()).norm() < 1e-7 * expected.norm());
    }
  }
}

}  // namespace
}  // namespace quire::test
