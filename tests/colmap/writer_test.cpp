#include <doctest/doctest.h>

#include <cstring>

#include "engine/formats/colmap/export.h"
#include "engine/formats/model_writer.h"
#include "engine/formats/ply.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "tests/colmap/scene.h"
#include "tests/formats/reading.h"
#include "tests/support/results.h"
#include "tests/support/uncached_pager.h"

namespace quire::test {
namespace {

/// Stands in for an adjustment: moves the whole block, which keeps every residual. `lost` is a point to leave out, and
/// the last ray is rejected.
void write_moved_model(const std::filesystem::path& source, const std::filesystem::path& folder,
                       const std::string& lost, int threads = 1) {
  const Similarity similarity{{0, 0, 0}, {4, 5, 6}, rotation_from_vector({0.3, -1, 2}), 2.5};
  WholeInput input(source);
  std::vector<double> values;
  for (const Parameter& parameter : input.network.parameters) values.push_back(parameter.value);
  const Motions motions(input.network, values);
  for (std::uint32_t i = 0; i < input.network.objects.size(); ++i) {
    motions.move(i, similarity,
                 std::span(values).subspan(input.network.objects[i].first, input.network.objects[i].size));
  }
  for (std::size_t i = 0; i < values.size(); ++i) input.network.parameters[i].value = values[i];

  UncachedPager paging;
  ModelWriter writer(find_input(source, {}), paging.pager);
  writer.reject_ray(input.rays.back().first, input.rays.back().second.image, input.rays.back().second.measured);
  writer.add_point("gcp 1", {1, 2, 3}, 0);
  writer.add_point("999999", {1, 2, 3}, 0);
  for (const auto& [id, point] : input.points) {
    const Vector3 moved = similarity({point.position[0].value, point.position[1].value, point.position[2].value});
    if (id != lost) writer.add_point(id, {moved.x(), moved.y(), moved.z()}, 0.25);
  }
  writer.write(input.network, folder, Workers(threads));
}

void export_as_colmap(const std::filesystem::path& source, const std::filesystem::path& folder) {
  UncachedPager paging;
  ColmapExport model(paging.pager, [](const Warning&) {});
  model.write(read_input(find_input(source, {}), {}, model), folder);
}

TEST_CASE("the adjusted COLMAP model keeps colours and keypoints, and no stale file") {
  const ColmapScene scene(1500);
  const Scratch folder;
  for (const bool binary : {true, false}) {
    for (const bool with_rigs : {true, false}) {
      scene.write(folder / "in", binary, with_rigs);
      write_moved_model(folder / "in", folder / "out", "14");
      const WholeInput written(folder / "out");
      CHECK(written.vtpv() < 1e-13);
      CHECK(written.warnings.empty());
      CHECK(written.points.size() == 1499);
      CHECK(written.rays.size() == 1499 * 9 - 1);
      CHECK(std::distance(std::filesystem::directory_iterator(folder / "out"), {}) == (with_rigs ? 5 : 3));

      const colmap::Files files = colmap::files_of(folder / "out");
      CHECK(files.binary == binary);
      colmap::PointEntry point;
      REQUIRE(colmap::PointReader(files).next(point));
      CHECK(point.colour == scene.points.back().colour);
      colmap::ImageReader images(files);
      std::size_t image = 0, changed = 0;
      for (colmap::ImageEntry entry; images.next(entry); ++image) {
        std::size_t index = 0;
        for (colmap::Keypoint keypoint; images.next(keypoint); ++index) {
          changed += keypoint.pixel == scene.keypoints[image].at(index).pixel ? 0 : 1;
        }
        CHECK(index == scene.keypoints[image].size());
      }
      CHECK(changed == 0);
    }
  }
  CHECK_MENTIONS(refusal_of([&] { write_moved_model(folder / "in", folder / "in", ""); }), "would replace the input");
}

TEST_CASE("images of many runs of keypoints are written alike on any number of threads") {
  const ColmapScene scene(5000);
  const Scratch folder(Scratch::Place::memory);
  for (const bool binary : {true, false}) {
    scene.write(folder / "in", binary);
    write_moved_model(folder / "in", folder / "one", "4998");
    write_moved_model(folder / "in", folder / "three", "4998", 3);
    for (const auto& file : std::filesystem::directory_iterator(folder / "one"))
      CHECK((read_file(file.path()) == read_file(folder / "three" / file.path().filename())));
    const WholeInput written(folder / "three");
    CHECK((written.vtpv() < 1e-12 && written.warnings.empty()));
    CHECK(written.rays.size() == written.points.size() * 9 - 1);
  }
  // Far along the first line of keypoints.
  std::string text = read_file(folder / "in/images.txt");
  write_file(folder / "in/images.txt", text.insert(text.find(' ', 150000) + 1, "x"));
  CHECK_THROWS_WITH_AS(run_adjustment(folder / "in", folder / "out"), doctest::Contains("images.txt:3: "), InputError);
}

TEST_CASE("a rig whose reference sensor took no image is adjusted about its first camera") {
  ColmapScene scene;
  const colmap::Rigid camera_from_imu{rotation_from_vector({1, 0, 0.5}), {0.1, 0.2, 0.3}};
  auto& rig = scene.setup.rigs[5];
  rig = {{{1, 1}, colmap::stored({})},
         {{0, 3}, colmap::stored(camera_from_imu)},
         {{0, 8}, colmap::stored(colmap::rigid_from(*rig[2].sensor_from_rig) * camera_from_imu)}};
  for (auto& [id, frame] : scene.setup.frames) {
    frame.rig_from_world = colmap::stored(camera_from_imu.inverse() * colmap::rigid_from(frame.rig_from_world));
  }
  const Scratch folder;
  scene.write(folder / "in", true);
  write_moved_model(folder / "in", folder / "out", "");
  const WholeInput written(folder / "out");
  CHECK(written.network.images[1].mount == kNone);
  CHECK(written.vtpv() < 1e-15);
  CHECK(written.warnings.empty());
}

TEST_CASE("BAL and Bundler files are written back") {
  const Scratch folder;
  write_file(folder / "problem.txt", tiny_bal());
  write_file(folder / "bundle.out", tiny_bundler());
  for (const char* name : {"problem.txt", "bundle.out"}) {
    write_moved_model(folder / name, folder / "out", "0");
    WholeInput expected(folder / name);
    expected.rays.pop_back();
    std::erase_if(expected.rays, [](const auto& ray) { return ray.first == "0"; });
    const WholeInput written(folder / "out" / name);
    CHECK(written.points.size() == 1);  // The rejected ray was its point's only one.
    CHECK(written.rays.size() == expected.rays.size());
    CHECK(written.network.images.back().id == expected.network.images.back().id);
    CHECK(written.vtpv() == doctest::Approx(expected.vtpv()).epsilon(1e-10));
  }
}

TEST_CASE("a new COLMAP model has the residuals of its source") {
  const Scratch folder;
  const FolderContent project = {
      {"cameras.csv",
       "camera,model,width,height,pixel_size,c,x0,y0,k1,k2,k3,p1,p2,r0\n"
       "A,brown_forward,4000,3000,0.005,20,0.1,-0.2,1e-4,-2e-7,1e-9,3e-5,-5e-5,6\n"},
      {"images.csv", "image,camera,x,y,z,omega,phi,kappa\nu,A,0,0,10,1,2,30\nv,A,3,0,10,-3,8,100\n"},
      {"points.csv", "point,x,y,z\n007,3,2,0\n7,-2,1,1\n"},
      {"observations.csv", "image,point,x,y\nu,007,3500,1400\nv,007,2600,1700\nu,7,1500,700\n"}};
  write_folder(folder / "project", project);
  write_file(folder / "bal.txt", tiny_bal());
  ColmapScene().write(folder / "rig", false);
  for (const char* name : {"project", "bal.txt", "rig"}) {
    export_as_colmap(folder / name, folder / "out");
    const WholeInput source(folder / name), written(folder / "out");
    CHECK(written.vtpv() == doctest::Approx(source.vtpv()).epsilon(1e-10));
    CHECK(written.rays.size() == source.rays.size());
    CHECK(written.points.size() == source.points.size());
    CHECK(written.network.objects.size() == source.network.objects.size());
  }
  const auto refusal = [&](const std::string& table, const std::string& text) {
    write_folder(folder / "project", project);
    write_file(folder / "project" / table, text);
    return refusal_of([&] { export_as_colmap(folder / "project", folder / "out"); });
  };
  CHECK_MENTIONS(refusal("cameras.csv", replaced(project.at("cameras.csv"), "_forward", "")),
                 "corrects the measurement");
  CHECK_MENTIONS(refusal("points.csv", "point,x,y,z,sigma_z\n007,3,2,0,1\n7,-2,1,1,\n"),
                 "control, check or datum point");
  CHECK_MENTIONS(refusal("points.csv", "point,x,y,z\n007,3,2,0\n"), "no start values");
}

TEST_CASE("a PLY point is as long as the header says, and keeps a millimetre far from the origin") {
  std::string bytes = ply_header(1);
  CHECK(bytes.size() == ply_header(123456789012).size());
  CHECK_MENTIONS(
      bytes, "element vertex 1\nproperty double x\nproperty double y\nproperty double z\nproperty float scalar_sd_x");
  const std::size_t start = bytes.size();
  append_ply_point(bytes, {1, 6378137.001, 3}, {1, 2, 2}, 5);
  REQUIRE(bytes.size() == start + 3 * 8 + 5 * 4);
  double y = 0;
  float length = 0;
  std::memcpy(&y, &bytes[start + 8], sizeof y);
  std::memcpy(&length, &bytes[start + 36], sizeof length);
  CHECK(y == 6378137.001);
  CHECK(length == 3);
}

}  // namespace
}  // namespace quire::test
