#include "engine/formats/pck/pck.h"

#include <doctest/doctest.h>

#include "engine/formats/pck/body_settings.h"
#include "engine/formats/project/resident_writer.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/model/rotation.h"
#include "quire/error.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire {
namespace {

constexpr std::string_view kMoonletKernel =
    "KPL/PCK\r\nBODY401_PM = ( 9 9 9 ) is only a comment here\r\n"
    "  \\begindata  \r\n"
    "NAME = ( 'it''s (a) = b', @2000-JAN-01 )\r\n"
    "BODY4_MAX_PHASE_DEGREE=2\r\n"
    "BODY4_CONSTANTS_JED_EPOCH = 2451546.0\r\n"
    "BODY4_NUT_PREC_ANGLES = (10, 2.D1, 0\r\n\r\n\t30 +4.0d+01 5E-1)\r\n"
    "BODY401_POLE_RA = ( 1 )\r\n"
    "BODY401_POLE_RA = ( 317.68 -.108 )\r\n"
    "BODY401_POLE_DEC = 52.9 -0.061 0.\r\n"
    "BODY401_PM = ( 35.06 )\r\n"
    "\\begintext\r\nmore words\r\n\\begindata\r\n"
    "BODY401_PM+=(1128.844585 6.6D-9)\r\n"
    "BODY401_NUT_PREC_RA = ( 1.79 )\r\nBODY401_NUT_PREC_DEC = ( -1.08 )\r\nBODY401_NUT_PREC_PM = ( -1.42 -0.78 )";

RotationModel model_in_kernel(const std::filesystem::path& path, int body) {
  KernelPool pool;
  load_text_kernel(path, pool);
  return rotation_model_from(pool, body);
}

RotationModel model_in_text(std::string_view text) {
  const test::Scratch scratch;
  test::write_file(scratch / "k.tpc", text);
  return model_in_kernel(scratch / "k.tpc", 401);
}

Network network_with_body(const std::string& section) {
  const test::Scratch scratch;
  test::write_file(scratch / "k.tpc", kMoonletKernel);
  test::write_file(scratch / "project.toml", "[body]\n" + section);
  Settings settings(scratch / "project.toml");
  Network network;
  read_body(settings, network);
  settings.refuse_unread();
  return network;
}

TEST_CASE("orientations equal SPICE's" * doctest::skip(test::no_data("pck"))) {
  const std::filesystem::path folder = test::data_folder() / "pck";
  CsvReader table(folder / "orientations.csv", {"body", "naif_id", "time", "qw", "qx", "qy", "qz", "kernel"});
  const auto number = [&](const char* name) { return table.number(table.column(name)); };
  int rows = 0;
  for (; table.next(); ++rows) {
    INFO(std::string(table.text(table.column("body"))));
    const RotationModel model = model_in_kernel(folder / table.text(table.column("kernel")), number("naif_id"));
    const Matrix3 cross = cross_matrix({number("qx"), number("qy"), number("qz")});
    const Matrix3 expected = Matrix3::Identity() + 2 * number("qw") * cross + 2 * cross * cross;
    const Matrix3 found(model.orientation({}, number("time")).body_from_icrf.data());
    CHECK((found - expected).cwiseAbs().maxCoeff<Eigen::PropagateNaN>() < 1e-9);
  }
  CHECK(rows == 11);
}

TEST_CASE("every body of NAIF's kernels loads, and survives being written" * doctest::skip(test::no_data("pck"))) {
  const test::Scratch scratch;
  for (const auto& kernel : {std::pair("pck00010.tpc", 73U), std::pair("pck00011.tpc", 75U)}) {
    KernelPool pool;
    load_text_kernel(test::data_folder() / "pck" / kernel.first, pool);
    CHECK(bodies_in(pool).size() == kernel.second);
    for (const int body : bodies_in(pool)) {
      const RotationModel model = rotation_model_from(pool, body);
      write_pck(scratch / "k.tpc", model, "A copy.");
      CHECK(model_in_kernel(scratch / "k.tpc", body).orientation({}, 4e8).body_from_icrf ==
            model.orientation({}, 4e8).body_from_icrf);
    }
  }
}

TEST_CASE("a kernel is read in all its spellings") {
  const RotationModel model = model_in_text(kMoonletKernel);
  CHECK(model.lists == std::vector<std::vector<double>>{{317.68, -0.108, 0},
                                                        {52.9, -0.061, 0},
                                                        {35.06, 1128.844585, 6.6e-9},
                                                        {1.79, 0},
                                                        {-1.08, 0},
                                                        {-1.42, -0.78},
                                                        {10, 20, 0, 30, 40, 0.5}});
  CHECK(model.phase_degree == 2);
  RotationModel from_j2000 = model;
  from_j2000.epoch_jed = 2451545;
  CHECK(model.orientation({}, 1e6 + 86400).body_from_icrf == from_j2000.orientation({}, 1e6).body_from_icrf);
}

TEST_CASE("a faulty kernel is refused with line and cause") {
  const auto refused = [](const std::string& more, const char* cause) {
    CHECK_THROWS_WITH_AS(model_in_text(std::string(kMoonletKernel) + "\n" + more), doctest::Contains(cause),
                         InputError);
  };
  refused("X = ( 1 2", "k.tpc:21: the values of X never end");
  refused("X = ( 1 2\nY = 3", "k.tpc:22: 'Y' in X is not a number");
  refused("X = ( 1 NaN )", "not a number");
  refused("X = ( )", "has no values");
  refused("some words", "expected NAME = VALUES");
  refused("BODY401_PM += 4", "more than three");
  refused("BODY401_PM = 'fast'", "numbers only");
  refused("BODY401_NUT_PREC_RA = ( 1 2 3 )", "2 periodic angles");
  refused("BODY4_NUT_PREC_ANGLES += 1", "needs 3 for each");
  refused("BODY4_MAX_PHASE_DEGREE = 4", "1, 2 or 3");
  refused("BODY4_CONSTANTS_REF_FRAME = 2", "J2000");
  refused("BODY401_CONSTANTS_JED_EPOCH = 2451545", "rename it BODY4_CONSTANTS_JED_EPOCH");
  CHECK_THROWS_WITH_AS(model_in_text("\\begindata\nBODY401_PM = 1"), doctest::Contains("BODY401_POLE_RA"), InputError);
  CHECK_THROWS_WITH_AS(model_in_text("words"), doctest::Contains("not a text PCK"), InputError);
  CHECK_THROWS_WITH_AS(model_in_text(std::string("DAF/PCK \2\0\0\0", 12)), doctest::Contains("binary"), InputError);
}

TEST_CASE("the body section makes coefficients free, weighted or fixed") {
  const Network network = network_with_body(
      "pck = 'k.tpc'\nnaif_id = 401\nestimate = ['cone[0]', 'pole_ra[0]']\npole_dec = [50]\n"
      "[body.sigma]\n'pole_ra[0]' = 0.2\n'nut_prec_pm[1]' = 0\n[body.start]\n'nut_prec_pm[1]' = -1.1\n");
  CHECK(network.rotation.parameter_names() == std::vector<std::string>{"cone[0]", "pole_ra[0]", "nut_prec_pm[1]"});
  CHECK(network.rotation.list(Series::pole_dec) == std::vector<double>{50, 0, 0});
  const auto parameters = network.parameters_of(network.body);
  CHECK((parameters[0].value == 1.08 && std::isnan(parameters[0].sigma)));
  CHECK((parameters[1].value == 317.68 && parameters[1].sigma == 0.2));
  CHECK((parameters[2].value == -1.1 && parameters[2].fixed()));
}

TEST_CASE("a model can be written in the body section") {
  const Network network = network_with_body(
      "naif_id = 7\npole_ra = 10\npole_dec = [20, 1]\npm = [30, 400]\nnut_prec_angles = [1, 2, 3, 4]\nnut_prec_pm = "
      "[0.5]");
  CHECK(network.rotation.lists ==
        std::vector<std::vector<double>>{{10, 0, 0}, {20, 1, 0}, {30, 400, 0}, {0, 0}, {0, 0}, {0.5, 0}, {1, 2, 3, 4}});
  CHECK(network.parameters_of(network.body).empty());
}

TEST_CASE("a project keeps its body when it is written, and its images need a time") {
  const test::Scratch scratch;
  test::write_folder(scratch.path(), {{"cameras.csv", "camera,model,c\nA,brown,100\n"},
                                      {"images.csv", "image,camera,time\none,A,5e8\n"},
                                      {"observations.csv", "image,point,x,y\none,p,1,2\n"},
                                      {"k.tpc", std::string(kMoonletKernel)},
                                      {"project.toml",
                                       "[body]\npck = 'k.tpc'\nnaif_id = 401\nestimate = 'cone[0]'\n"
                                       "sigma = { 'pm[1]' = 1e-6 }\nstart = { 'cone[0]' = 2 }"}});
  CHECK(find_input(scratch.path(), {}).files.back() == scratch / "k.tpc");
  const Network first = test::WholeInput(scratch.path()).network;
  write_resident_tables(scratch.path(), first);
  const Network second = test::WholeInput(scratch.path()).network;
  CHECK(second.rotation.parameter_names() == first.rotation.parameter_names());
  CHECK(second.parameters_of(second.body)[1].sigma == 1e-6);
  CHECK(second.rotation.orientation(second.rotation.parameter_values(), 5e8).body_from_icrf ==
        first.rotation.orientation(std::array{2.0, 1128.844585}, 5e8).body_from_icrf);

  test::write_file(scratch / "images.csv", "image,camera,time\none,A,5e8\ntwo,A,\n");
  CHECK_THROWS_WITH_AS(test::WholeInput(scratch.path()), doctest::Contains("images.csv:3: image 'two' has no time"),
                       InputError);
}

TEST_CASE("a faulty body section is refused with the valid choices") {
  const auto refused = [](const std::string& section, const char* cause) {
    CHECK_THROWS_WITH_AS(network_with_body(section), doctest::Contains(cause), InputError);
  };
  const std::string phobos = "pck = 'k.tpc'\nnaif_id = 401\n";
  refused("pck = 'k.tpc'\nnaif_id = 402", "no rotation model for body 402; choose from 401");
  refused("pck = 'k.tpc'", "naif_id is missing");
  refused("pck = 'none.tpc'\nnaif_id = 401", "there is no file");
  refused("naif_id = 401\npole_ra = 1\npm = 2", "pole_dec is missing");
  refused(phobos + "estimate = ['libration']", "project.toml:4");
  refused(phobos + "estimate = ['pm[3]']", "choose from pole_ra[0..2], pole_dec[0..2], pm[0..2], nut_prec_ra[0..1]");
  refused(phobos + "sigma = { 'pm[0]' = -1 }", "must be positive");
  refused(phobos + "start = { 'pm[0]' = 1 }", "not estimated");
}

}  // namespace
}  // namespace quire
