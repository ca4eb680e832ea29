#include <doctest/doctest.h>

#include <numbers>

#include "engine/formats/id_index.h"
#include "engine/formats/project/resident_writer.h"
#include "engine/formats/text/words.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

TEST_CASE("a project's cells become parameters by the one rule") {
  const Scratch scratch;
  write_folder(scratch.path(), awkward_project());
  const WholeInput input(scratch.path());
  const Network& network = input.network;
  CHECK(input.warnings.empty());
  CHECK(input.announced > 0);

  const auto lens = network.parameters_of(network.cameras[0].object);
  CHECK((lens[0].value == 24.5 && std::isnan(lens[0].sigma)));
  CHECK((lens[1].value == 0 && std::isnan(lens[1].sigma)));
  CHECK((lens[2].value == 0 && lens[2].fixed()));
  CHECK((lens[3].value == 2e-4 && lens[3].sigma == 1e-5));
  CHECK(network.parameters_of(network.cameras[1].object)[0].fixed());

  const std::vector<Image>& images = network.images;
  CHECK(network.objects[images[0].pose].order == RotationOrder::yxz);
  CHECK(network.parameters_of(images[0].pose)[5].value == doctest::Approx(std::numbers::pi / 2));
  CHECK(network.parameters_of(images[0].pose)[5].sigma == doctest::Approx(std::numbers::pi / 400));
  CHECK(network.parameters_of(images[0].pose)[2].sigma == 0.05);
  CHECK((images[1].pose == images[2].pose && images[1].mount == kNone));
  CHECK(network.objects[images[2].mount].id == "left");
  CHECK(std::isnan(network.parameters_of(images[3].pose)[0].value));

  CHECK(std::isnan(input.points.at("=1+1").position[0].value));
  CHECK(input.points.at("-5").role == PointRole::check);
  CHECK(input.points.at("Bäche").line == 5);
  CHECK((input.rays[0].second.image == 0 && input.rays[1].second.image == 1));
  CHECK(input.rays[0].second.sigma == std::array{0.1, 0.2});
  CHECK(input.rays[1].second.sigma == std::array{0.25, 0.25});
  CHECK(network.groups[input.rays[1].second.group] == "manual");
  CHECK(input.rays[2].second.group == 0);
}

TEST_CASE("options replace the choice of intrinsics and the default sigma") {
  const Scratch scratch;
  write_folder(scratch.path(), awkward_project());
  const WholeInput input(scratch.path(), {std::vector<std::string>{"F,k1"}, 3.0});
  const auto lens = input.network.parameters_of(input.network.cameras[0].object);
  CHECK((lens[0].fixed() && lens[3].observed()));
  CHECK_FALSE(input.network.parameters_of(input.network.cameras[1].object)[0].fixed());
  CHECK((input.rays[0].second.sigma[0] == 0.1 && input.rays[1].second.sigma[0] == 3));
  CHECK_MENTIONS(refusal_of([&] { WholeInput(scratch.path(), {std::vector<std::string>{"focal"}}); }),
                 "'focal'; choose from c, x0");
}

TEST_CASE("a mistake in a project is named with its file and line") {
  struct Mistake {
    const char *file, *from, *to, *message;
  };
  constexpr Mistake kMistakes[] = {
      {"observations.csv", "sigma_x", "sigmax", "observations.csv:1: unknown column 'sigmax'; did you mean 'sigma_x'?"},
      {"observations.csv", "sigma_x,sigma_y", "sx,sy", ":1: unknown column 'sx'; standard deviations go in"},
      {"observations.csv", ",y,", ",v,", ":1: the column 'y' is missing"},
      {"observations.csv", "group", "x", ":1: the column 'x' appears twice"},
      {"observations.csv", "\n7,", "\n07,", ":3: image is '07', which images.csv does not list"},
      {"observations.csv", "10.5", "NaN", ":3: x is 'NaN', which is not a finite number"},
      {"observations.csv", "10.5", "10,5", ":3: the row has 8 cells, but the header names 7"},
      {"observations.csv", "10.5", "\"10,5\"", ":3: x is '10,5', which has a decimal comma, but line 2"},
      {"observations.csv", "0.1,0.2", "0,0.2", ":2: sigma_x is '0', but must be greater than 0"},
      {"observations.csv", "0.1,0.2", "0.1,", ":2: sigma_y is empty"},
      {"observations.csv", "2,1,1,manual\n", "2", ":5: the row has only 4 of 7 cells and no line end"},
      {"observations.csv", "Bäche", "\"Bäche", ":4: a quote opens"},
      {"observations.csv", "image,", "7,9,1,2,1,1,\nimage,", ":1: this looks like data"},
      {"points.csv", "0.02", "-0.02", "points.csv:2: sigma_z is '-0.02', but a sigma cannot be negative"},
      {"points.csv", "-12.75", "", ":3: sigma_z is '0.01', but z is empty"},
      {"points.csv", "check", "chek", ":4: role is 'chek'"},
      {"points.csv", "check", "control", ":4: a control point needs sigma"},
      {"points.csv", ",z,", ",Height,", "did you mean 'z'?"},
      {"images.csv", "omega", "omega [deg]", "a header cannot set a unit"},
      {"images.csv", "kappa,sigma_z", "kapa,sigma_z", "did you mean 'kappa'?"},
      {"images.csv", "unknown,2", "unknown,3", "images.csv:5: camera is '3', which cameras.csv does not list"},
      {"images.csv", "unknown", "7", ":5: image is '7', which an earlier row has"},
      {"images.csv", "left,", "left,11", ":4: x differs from an earlier row of frame 't1'"},
      {"images.csv", "left", "right", ":4: mount is 'right'"},
      {"images.csv", "2-1-3", "zxz", ":2: rotation_order is 'zxz', which is not one of xyz"},
      {"mounts.csv", "-0.5,0,", "-0.5,,", "mounts.csv:2: y is empty"},
      {"cameras.csv", "brown", "braun", "cameras.csv:2: model is 'braun', which is not one of brown"},
      {"cameras.csv", "c x0", "c xo", ":2: estimate names 'xo', but the parameters of brown are c x0"},
      {"cameras.csv", ",k1,sigma_k1", ",k4,sigma_k4", ":2: k4 is given, but the parameters of brown"},
      {"cameras.csv", "24.5", "", ":2: brown needs a principal distance"},
      {"cameras.csv", "6000", "", ":2: with a pixel_size, width and height are needed"},
      {"project.toml", "angle_unit", "angle_units", "project.toml:1: unknown setting 'angle_units'; did you mean"},
      {"project.toml", "gon", "mil", ":1: angle_unit: 'mil' is not one of degrees"},
      {"project.toml", "0.25", "0,25", "project.toml:2: "},
  };
  const Scratch scratch;
  const auto read = [&] { WholeInput input(scratch.path()); };
  for (const Mistake& mistake : kMistakes) {
    FolderContent content = awkward_project();
    content[mistake.file] = replaced(content[mistake.file], mistake.from, mistake.to);
    write_folder(scratch.path(), content);
    CHECK_MENTIONS(refusal_of(read), mistake.message);
  }
  write_folder(scratch.path(), awkward_project());
  write_file(scratch / "points.csv", "point\tx\ty\n1\t1,234\t5\n");
  CHECK_MENTIONS(refusal_of(read), ":2: the commas in this table's numbers could mark decimals or thousands");
  write_file(scratch / "points.csv", "point,z\n" + std::string(kMaxIdLength + 1, 'p') + ",1\n");
  CHECK_MENTIONS(refusal_of(read), "longer than the limit of 1024");
  std::filesystem::remove(scratch / "images.csv");
  CHECK_MENTIONS(refusal_of(read), "images.csv: the file is missing");
}

TEST_CASE("what is passed over leaves a warning") {
  const Scratch scratch;
  FolderContent content = awkward_project();
  content["points.csv"] = "point,x,y,z,colour\n#1,1,2,3,red\n\xe4,1,2\n";
  content["cameras.csv"] = replaced(content["cameras.csv"], "0.006", "");
  content["distance.csv"] = "from,to,distance,sigma\n";
  write_folder(scratch.path(), content);
  CHECK(warning_kinds(WholeInput(scratch.path())) ==
        "ignored_file no_pixel_size ignored_columns code_page short_rows commented_rows ");
}

TEST_CASE("result tables read back as start values") {
  const Scratch scratch;
  write_folder(scratch.path(), awkward_project());
  const WholeInput before(scratch.path());
  std::vector<double> sd(before.network.parameters.size(), kAbsent);
  sd[before.network.objects[before.network.images[0].pose].first + 5] = std::numbers::pi / 100;
  ResidentExtras extras;
  extras.families = {{"sd_", sd}};
  extras.images = {",points", [](std::string& row, std::uint32_t image) { row += "," + std::to_string(image + 40); }};
  extras.settings = "image_sigma = 0.25\n";
  write_resident_tables(scratch.path(), before.network, extras);
  CHECK_MENTIONS(read_file(scratch / "images.csv"), ",1.5,-2.5,100,0.05,0.5,,,,,,2,yxz,40\n");
  const WholeInput after(scratch.path());
  CHECK(after.listing() == before.listing());
  CHECK(after.warnings.empty());

  write_resident_tables(scratch.path(), Network());
  for (const char* stale : {"project.toml", "mounts.csv", "images.csv"})
    CHECK_FALSE(std::filesystem::exists(scratch / stale));
}

TEST_CASE("the id index tells short and long ids apart") {
  const auto id_of = [](std::uint32_t i) { return std::string(i % 11, '0') + std::to_string(i / 11); };
  IdIndex index;
  for (std::uint32_t i = 0; i < 5000; ++i) REQUIRE(index.add(id_of(i)));
  for (std::uint32_t i = 0; i < 6000; ++i) REQUIRE(index.find(id_of(i)) == (i < 5000 ? i : kNone));
  CHECK_FALSE(index.add(id_of(21)));
}

}  // namespace
}  // namespace quire::test
