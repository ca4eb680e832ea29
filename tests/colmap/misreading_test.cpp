// What other tools write around a COLMAP model is either read as it was meant, or refused.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/text/words.h"
#include "tests/colmap/control_field.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

TEST_CASE("tracks may lack their indices or some links, but not contradict the keypoints") {
  for (const int points : {40, 3000}) {  // The larger model is compared by a sample.
    const Scratch folder(Scratch::Place::memory);
    const ColmapScene whole(points);
    const auto outcome = [&](const auto& spoil) {
      ColmapScene scene = whole;
      spoil(scene);
      scene.write(folder.path(), points > 40);
      std::string kinds;
      const std::string refusal = refusal_of([&] { kinds = warning_kinds(WholeInput(folder.path())); });
      return refusal == "accepted" ? kinds : refusal;
    };
    const auto drop_indices = [](ColmapScene& scene) {
      for (auto& track : scene.tracks) {
        for (colmap::TrackElement& element : track) element.keypoint = 0;
      }
    };
    CHECK(outcome(drop_indices) == "tracks_without_indices ");
    CHECK_MENTIONS(outcome([&](ColmapScene& s) { drop_indices(s), s.tracks[3][0].image = 1; }), "from another model");
    CHECK(outcome([](ColmapScene& s) { s.tracks[3].pop_back(); }) == "inconsistent_tracks ");
    const auto name_one_point = [](ColmapScene& scene) {
      for (auto& image : scene.keypoints) {
        for (colmap::Keypoint& keypoint : image) keypoint.point = 7;
      }
    };
    CHECK_MENTIONS(outcome(name_one_point), "and confirm only");
  }
}

TEST_CASE("distances beside a model give it their scale, with and without control") {
  ControlField field(1, 4, 3);
  const ColmapScene scene(40);
  field.scene.points = scene.points, field.scene.tracks = scene.tracks, field.scene.keypoints = scene.keypoints;
  const std::filesystem::path model = field.folder / "model";
  field.scene.write(model, true);
  const auto truth = [&](int i) { return Vector3(scene.points[i].position.data()); };
  const auto id = [&](int i) { return std::to_string(scene.points[i].id); };
  const std::string table =
      fmt::format("from,to,distance,sigma\n{},{},{},0.001\n", id(0), id(1), (truth(0) - truth(1)).norm());
  write_file(model / "distances.csv", table);
  CHECK(find_input(model, {}).files.back().filename() == "distances.csv");
  CHECK(WholeInput(model).vtpv() < 1e-10);
  CHECK(run_adjustment(model, field.folder / "out").iterations < 4);
  const auto points = read_csv_by(field.folder / "out/points.csv", {"point"});
  const auto adjusted = [&](int i) {
    const CsvRecord& row = points.at(id(i));
    return Vector3(row("x"), row("y"), row("z"));
  };
  CHECK((adjusted(5) - adjusted(9)).norm() == doctest::Approx((truth(5) - truth(9)).norm()).epsilon(1e-6));
  CHECK(WholeInput(field.folder / "out/model").points.size() == 40);

  write_file(model / "distances.csv", table + "P0,P1,100,0.001\n");
  CHECK_MENTIONS(refusal_of([&] { WholeInput{model}; }), "distances.csv:3: the model has no point 'P0'");
  const Network network = field.read().network;
  REQUIRE(network.measurements.size() == 6);
  CHECK(network.measurements[1].objects[0] == network.measurements[2].objects[0]);

  write_file(model / "points.csv", "point,x,y,z,sigma_x,sigma_y,sigma_z\n7,1,2,3,0,0,0\n");
  CHECK(warning_kinds(field.read()) == "unused_table ");
}

TEST_CASE("labels between tabs may hold blanks, and names that match no image are explained") {
  const ControlField field(2, 4, 3);
  const auto read = [&](const std::string& text) { return WholeInput(field.folder / "model", field.options(text)); };
  const std::string blanks = replaced(field.text(), "\tP", "\tGCP ");
  const WholeInput input = read(replaced(blanks, "GCP 1\n", "GCP 1 sigma=0.5\n"));
  CHECK(warning_kinds(input) == "");
  CHECK(input.vtpv() == field.read().vtpv());
  CHECK(input.points.contains("GCP 3"));
  CHECK(input.network.measurements[1].covariance[0] == 0.25);
  ReadOptions checked = field.options(blanks);
  checked.check_points = {" GCP 2"};
  CHECK(WholeInput(field.folder / "model", checked).points.at("GCP 2").role == PointRole::check);
  CHECK_MENTIONS(refusal_of([&] { read(replaced(blanks, "\t", " ")); }), "between tabs");

  std::string remarked = field.text();
  CHECK(read(remarked.replace(remarked.find("P2\n"), 2, "P2 blurred")).network.measurements.size() == 4);
  CHECK(warning_kinds(read(replaced(field.text(), "P2\n", "P2\t0.5\n"))) == "unused_column ");
  CHECK_MENTIONS(refusal_of([&] { read(replaced(field.text(), ".jpg", "")); }), "names like 'right/shot 0.jpg'");
}

TEST_CASE("a gap in a line of geo.txt moves no value into another's place") {
  const ControlField field(3, 0, 0);
  const auto read = [&](const std::string& layout) {
    std::string lines = "local\n";
    for (const std::size_t image : {1, 3, 7, 9}) {
      const Vector3 at = field.scene.centre(image);
      lines += field.scene.images[image].name + fmt::format(fmt::runtime(layout), at.x(), at.y(), at.z()) + "\n";
    }
    write_file(field.folder / "geo.txt", lines);
    return WholeInput(field.folder / "model", {.positions = field.folder / "geo.txt", .position_sigma = {{5, 10}}});
  };
  for (const char* layout : {"\t{}\t{}\t{}\t\t-89\t0\t0.5\t2", "\t{}\t{}\t{}\t\t\t\t0.5\t2\tremark",
                             " {} {} {} NaN NaN NaN 0.5 2", "\t\t{}\t\t{}\t\t{}\t\t9\t-89\t0\t\t0.5\t2"}) {
    CAPTURE(layout);
    const WholeInput input = read(layout);
    CHECK(field.worst_miss(input) < 1e-6);
    CHECK(input.network.measurements[0].covariance == std::vector<double>{0.25, 0, 0, 0, 0.25, 0, 0, 0, 4});
    CHECK(warning_kinds(input) == "");
  }
  CHECK_MENTIONS(refusal_of([&] { read(" {} {} 10 -89 0"); }), "geo.txt:2: 5 numbers follow the name");
  CHECK_MENTIONS(refusal_of([&] { read(" {} {} {} 0.5"); }), "4 numbers follow the name");
  CHECK_MENTIONS(refusal_of([&] { read("\t{}\t{}\t{}\t\t9\t-89\t0\t0.5\t2"); }), "empty cells or alignment");
  CHECK(warning_kinds(read(" {} {} {} 9 -89 0 0.5")) == "ambiguous_columns ");
}

TEST_CASE("axes to the west or south keep their sense") {
  struct Pair {
    const char* system;
    Vector3 coordinates;
    const char* east_north;
    Vector3 same;
  };
  const char* utm = "+proj=utm +zone=32 +ellps=WGS84";
  const char* degrees = "+proj=longlat +ellps=WGS84";
  const char* mars = "+proj=longlat +a=3396190 +b=3376200";
  const Pair pairs[] = {
      {"IAU_2015:49901", {30, 10, 5}, mars, {-30, 10, 5}},
      {"IAU_2015:49911", {1e5, 2e5, 5}, "+proj=eqc +a=3396190 +b=3376200", {-1e5, 2e5, 5}},
      {"+proj=longlat +ellps=WGS84 +axis=wnu", {30, 10, 5}, degrees, {-30, 10, 5}},
      {"+proj=longlat +ellps=WGS84 +axis=esu", {30, 10, 5}, degrees, {30, -10, 5}},
      {"+proj=longlat +ellps=WGS84 +axis=neu", {30, 10, 5}, degrees, {30, 10, 5}},
      {"+proj=utm +zone=32 +ellps=WGS84 +axis=wnu", {-4e5, 5e6, 5}, utm, {4e5, 5e6, 5}},
      {"EPSG:2053", {2e4, 3e6, 5}, "+proj=tmerc +lon_0=29 +ellps=WGS84", {-2e4, -3e6, 5}},
      {"EPSG:5513", {1.05e6, 7.4e5, 5}, "EPSG:5514", {-7.4e5, -1.05e6, 5}},
  };
  for (const Pair& pair : pairs) {
    CAPTURE(std::string(pair.system));
    const CoordinateSystem system(pair.system), plain(pair.east_north);
    const Geodetic place = system.geodetic(pair.coordinates);
    CHECK((system.ellipsoid().geocentric(place) - plain.ellipsoid().geocentric(plain.geodetic(pair.same))).norm() <
          1e-3);
    CHECK((system.coordinates(place) - pair.coordinates).norm() < 1e-3);
  }
}

}  // namespace
}  // namespace quire::test
