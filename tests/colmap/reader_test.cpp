#include <doctest/doctest.h>

#include <algorithm>

#include "tests/colmap/scene.h"
#include "tests/formats/reading.h"

namespace quire::test {
namespace {

std::size_t free_unknowns_of(const WholeInput& input) {
  const auto& parameters = input.network.parameters;
  return 3 * input.points.size() +
         std::count_if(parameters.begin(), parameters.end(), [](const Parameter& p) { return !p.fixed(); });
}

std::string colmap_refusal(const ColmapScene& scene) {
  const Scratch folder;
  scene.write(folder.path(), true);
  return refusal_of([&] { WholeInput{folder.path()}; });
}

TEST_CASE("a COLMAP model reads alike from binary and text, with a rig as one pose per frame and one mount") {
  const ColmapScene scene;
  const Scratch folder;
  for (const bool with_rigs : {true, false}) {
    scene.write(folder.path(), true, with_rigs);
    const WholeInput binary(folder.path());
    CHECK(binary.vtpv() < 1e-15);
    CHECK(binary.rays.size() == 40 * 9);
    CHECK(binary.warnings.empty());
    CHECK(binary.network.images[2].id == "right/shot 1.jpg");
    CHECK(free_unknowns_of(binary) == 40 * 3 + 2 + 2 + 6 * (with_rigs ? 7 + 1 : 13));
    scene.write(folder.path(), false, with_rigs);
    CHECK(WholeInput(folder.path()).listing() == binary.listing());
  }
  CHECK(free_unknowns_of(WholeInput(folder.path(), {.estimate = {{"cx", "cy", "k"}}})) == 40 * 3 + 5 + 6 * 13);
}

TEST_CASE("a text model as COLMAP writes it") {
  const Scratch folder;
  write_folder(
      folder.path(),
      {{"cameras.txt", "# list\n1 SIMPLE_PINHOLE 100 80 50 50 40\n4 PINHOLE 9 9 1 1 1 1\n"},
       {"images.txt",
        "# list\n9 1 0 0 0 0 0 0 1 no points.jpg\n\n2 1 0 0 0 0 0 2 1 b.jpg\r\n3 4 -1 75 90 6 76 90 6 50 40 8\n"},
       {"points3D.txt", "6 1 2 0 9 9 9 nan 2 1 2 2\n8 0 0 1 9 9 9 -1 2 3\n"}});
  const WholeInput input(folder.path(), {.image_sigma = 0.5});
  CHECK(input.network.images[0].id == "no points.jpg");
  CHECK(input.rays.size() == 3);
  CHECK(input.vtpv() == doctest::Approx(4));
  REQUIRE(input.warnings.size() == 1);
  CHECK(input.warnings[0].kind == "unused_camera");
}

TEST_CASE("frames override the poses of the images file") {
  ColmapScene scene;
  scene.images[3].camera_from_world[5] += 10;
  const Scratch folder;
  scene.write(folder.path(), true);
  const WholeInput input(folder.path());
  CHECK(input.vtpv() < 1e-15);
  REQUIRE(input.warnings.size() == 1);
  CHECK(input.warnings[0].kind == "pose_overridden");
  std::filesystem::remove(folder / "rigs.bin");
  CHECK_MENTIONS(refusal_of([&] { WholeInput{folder.path()}; }), "both a rigs and a frames file");
}

TEST_CASE("a COLMAP model that contradicts itself is refused with the cause") {
  const auto expect = [](const char* cause, const std::function<void(ColmapScene&)>& spoil) {
    ColmapScene scene(5);
    spoil(scene);
    CHECK_MENTIONS(colmap_refusal(scene), cause);
  };
  expect("two images are named", [](ColmapScene& s) { s.images[1].name = s.images[0].name; });
  expect("the cameras file lacks", [](ColmapScene& s) { s.images[1].camera = 4; });
  expect("no frame holds image", [](ColmapScene& s) { s.setup.frames.erase(10); });
  expect("the rigs file lacks", [](ColmapScene& s) { s.setup.frames[10].rig = 6; });
  expect("truncated or from another model", [](ColmapScene& s) { s.tracks[2][1].keypoint += 1; });
  expect("truncated or from another model", [](ColmapScene& s) { s.keypoints[4].clear(); });
  expect("positive focal length", [](ColmapScene& s) { s.setup.cameras[8].parameters[1] = 0; });

  const Scratch folder;
  ColmapScene(5).write(folder.path(), true);
  write_file(folder / "points3D.bin", read_file(folder / "points3D.bin").replace(6, 1, "\x10"));
  CHECK_MENTIONS(refusal_of([&] { WholeInput{folder.path()}; }), "bytes follow; the file is truncated or damaged");
}

TEST_CASE("mutated COLMAP files are read or refused") {
  const Scratch folder;
  for (const bool binary : {true, false}) {
    ColmapScene(3).write(folder.path(), binary);
    for (const auto& file : find_input(folder.path(), {}).files) {
      CHECK(count_refused_mutations(file, 100, [&] { WholeInput{folder.path()}; }) > 20);
    }
  }
}

TEST_CASE("real models have COLMAP's unknowns, and start just above its minimum" * doctest::skip(no_data("colmap"))) {
  const std::tuple<const char*, std::size_t, double> models[] = {
      {"sceaux", 23647, 23618.3}, {"crane", 6409, 11675.8}, {"orbit", 20094, 110693.7}, {"frames", 6064, 2197.9}};
  for (const auto& [name, unknowns, least_vtpv] : models) {
    const WholeInput input(data_folder() / "colmap" / name);
    CHECK(free_unknowns_of(input) - 7 == unknowns);
    const double excess = input.vtpv() / least_vtpv - 1;
    CHECK(excess > 0);
    CHECK(excess < 0.01);
    CHECK(input.warnings.empty());
  }
}

}  // namespace
}  // namespace quire::test
