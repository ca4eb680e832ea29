// Small networks as surveyors type them, beside the public data. Most are variants of one, in which C is (1350, 1420).
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

const char* const kSurveyCases = "../cases/survey";

struct SurveyCase : Survey {
  explicit SurveyCase(const std::string& name, const std::string& settings = "") : Survey({}) {
    for (const auto& file : std::filesystem::directory_iterator(data_folder() / kSurveyCases / name))
      write_file(in / file.path().filename(), read_file(file.path()));
    if (!settings.empty()) write_file(in / "project.toml", settings);
  }
  double miss(const char* id = "C", double x = 1350, double y = 1420) const {
    return std::hypot(point(id)("x") - x, point(id)("y") - y);
  }
};

TEST_CASE("the typed surveys give their true points" * doctest::skip(no_data(kSurveyCases))) {
  for (const std::string name : {"base",           "angles_table",  "azimuth_mark",     "backsight_column",
                                 "dms_blanks",     "dms_dashes",    "dms_packed",       "dms_symbols",
                                 "dms_unit",       "face2",         "face2_directions", "fixed_column",
                                 "lone_direction", "lone_distance", "northing_easting", "plumb_sight",
                                 "sigma_ppm",      "sigma_suffix",  "blunder_first",    "swapped_target"}) {
    CAPTURE(name);
    SurveyCase survey(name, name == "dms_packed" ? "angle_unit = 'dms'" : "");
    Options options = test_options();
    options.snoop = name == "blunder_first" || name == "swapped_target";
    CHECK(survey.adjust(options).verdict != Severity::red);
    CHECK(survey.miss() < 0.003);
    if (options.snoop) CHECK(survey.summary.rejected == (name == "blunder_first" ? 1 : 4));
    if (name == "angles_table") CHECK(survey.summary.redundancy == 31);
    if (name == "plumb_sight") CHECK(std::abs(survey.point("TOP")("z") - 125) < 1e-6);
    if (name == "face2") CHECK(std::abs(survey.point("C")("z") - 110) < 0.003);
    if (name == "base" || name == "fixed_column" || name.starts_with("lone"))
      CHECK(std::abs(survey.summary.sigma0.value() - 1.2507) < 5e-5);
  }
  for (const auto& [name, id, x, y, within] : {std::tuple("angles_resection", "E", 1190.0, 1210.0, 0.01),
                                               {"held_bearing", "C", 1349.9988, 1420.0005, 7e-5},
                                               {"x_is_north", "C", 1420, 1350, 0.003},
                                               {"x_is_north3", "E", 1210, 1190, 0.003}}) {
    SurveyCase survey(name, name[0] == 'x' ? "axes = 'ne'" : "");
    CHECK(survey.adjust().verdict == Severity::green);
    CHECK(survey.miss(id, x, y) < within);
  }
}

TEST_CASE("the typed surveys give their figures and findings" * doctest::skip(no_data(kSurveyCases))) {
  const std::tuple<std::string, const char*, const char*, double, double> figures[] = {
      {"baseline_antenna", "B", "z", 104.002, 1e-9},
      {"curvature", "B", "z", 120, 0.005},
      {"design", "C", "sd_x", 0.00147, 5e-6},
      {"design", "C", "sd_y", 0.00105, 5e-6},
      {"one_loop_lucky", "1", "sd_z", 0.00163, 5e-6},
      {"open_traverse", "C", "ellipse_a", 0.0055, 5e-5},
      {"open_traverse", "C", "ellipse_b", 0.002, 1e-8},
      {"plane_ellipse", "C", "ellipsoid_a", 0.00193, 5e-6},
      {"plane_ellipse", "C", "ellipsoid_b", 0.00111, 5e-6}};
  for (const auto& [name, id, column, value, within] : figures) {
    SurveyCase survey(name, name == "curvature" ? "refraction = 0.13" : "");
    survey.adjust();
    const std::string shown = name;
    CHECK_MESSAGE(std::abs(survey.point(id)(column) - value) < within, shown);
  }
  const std::array<const char*, 3> findings[] = {{"curvature", "flat_earth", "0.273 m"},
                                                 {"dms_packed", "packed_angles", "dms"},
                                                 {"level_blunder", "gross_error", "'A' to 'B'"},
                                                 {"lone_direction", "lone_observation", "SPIRE"},
                                                 {"sigma_arcsec_bare", "group_sigmas", "'direction'"},
                                                 {"wrong_control", "wrong_control", "'C'"},
                                                 {"x_is_north3", "mirrored_control", "axes"}};
  for (const auto& [name, kind, words] : findings) {
    SurveyCase survey(name);
    survey.adjust();
    const std::string message = survey.found(kind), shown = name;
    CHECK_MESSAGE(message.find(words) != std::string::npos, shown);
  }
  CHECK(SurveyCase("distances_plane").refusal().find("horizontal_distance") != std::string::npos);
  SurveyCase correlated("control_cov"), levelled("level_blunder");
  correlated.adjust();
  CHECK(correlated.observation("coordinate/A//x")("r") > 0);
  Options options = test_options();
  options.snoop = true;
  CHECK(levelled.adjust(options).rejected == 1);
}

}  // namespace
}  // namespace quire::test
