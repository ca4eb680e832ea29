// Real matches, with their heavy tails and loose ends.
#include <doctest/doctest.h>

#include <set>

#include "tests/mistakes/spoiling.h"

namespace quire::test {
namespace {

Summary adjust_copr(const Scratch& folder, Options options, double sigma) {
  options.read.control = data_folder() / "colmap/copr/gcp_list.txt";
  options.read.control_sigma = {sigma, sigma};
  return run_adjustment(data_folder() / "colmap/copr", folder / "out", options);
}

TEST_CASE("the mislabelled mark of OpenDroneMap's sample is left out" * doctest::skip(no_data("colmap/copr"))) {
  const Scratch folder;
  const Summary summary = adjust_copr(folder, test_options(), 1);
  CHECK(summary.verdict != Severity::red);
  CHECK(std::abs(summary.vtpv - 44234) < 1);  // As with that line deleted.
  const Rows rejected = read_csv(folder / "out/rejected.csv");
  REQUIRE(rejected.size() == 1);
  CHECK(rejected[0].at("point") == "gcp04");
  CHECK(rejected[0].at("image").starts_with("IMG_0031"));
}

TEST_CASE("snooping settles on real matches and rough control" * doctest::skip(no_data("colmap/copr"))) {
  const Scratch folder;
  Options options = with_snooping();
  options.read.check_points = {"gcp05"};
  const Summary summary = adjust_copr(folder, options, 0.5);
  CHECK(summary.verdict != Severity::red);
  CHECK(summary.iterations <= 60);
  CHECK(findings_of_kind(summary, "rounds_exhausted", Severity::amber) == "");
}

TEST_CASE("three images on one ray carry no inner constraints" * doctest::skip(no_data("colmap/copr_glomap"))) {
  const Scratch folder;
  const Summary summary = run_adjustment(data_folder() / "colmap/copr_glomap", folder / "out");
  CHECK(summary.singularities == 5);
  std::set<std::string> hanging;
  for (const CsvRecord& row : read_csv(folder / "out/singularities.csv")) hanging.insert(row.at("id"));
  const auto points = read_csv_by(folder / "out/points.csv", {"point"});
  int rays = 0, carrying = 0;
  for (const CsvRecord& ray : read_csv(folder / "out/residuals.csv")) {
    if (hanging.contains(ray.at("image"))) ++rays, carrying += points.at(ray.at("point")).at("datum") == "1";
  }
  CHECK(rays > 10);
  CHECK(carrying <= 1);  // The point that they share with the block.
}

TEST_CASE("a weak aerial block with real control survives wrong start poses" * doctest::skip(no_data("strasbourg"))) {
  const Scratch folder(Scratch::Place::memory);
  const auto adjust_spoiled = [&](const char* table, const Options& options, const std::function<void(Rows&)>& spoil) {
    for (const auto& entry : std::filesystem::directory_iterator(data_folder() / "strasbourg")) {
      if (entry.is_regular_file()) write_file(folder / "in" / entry.path().filename(), read_file(entry.path()));
    }
    edit_table(folder / "in" / table, spoil);
    return run_adjustment(folder / "in", folder / "out", options);
  };
  const auto check_mended = [&](const std::function<void(Rows&)>& spoil) {
    const Summary summary = adjust_spoiled("images.csv", test_options(), spoil);
    CHECK(summary.verdict != Severity::red);
    CHECK(std::abs(summary.sigma0.value() - 1.1786) < 1e-4);
  };
  for (int image = 0; image < 5; ++image) {
    CAPTURE(image);
    check_mended([&](Rows& images) { add_to(images[image], "kappa", 180); });
  }
  check_mended([](Rows& images) { std::ranges::for_each(images, [](CsvRecord& image) { image["kappa"] = "0"; }); });
  check_mended([](Rows& images) {  // Feet.
    for (CsvRecord& image : images) add_to(image, "z", 2.28 * image("z"));
  });

  // This point has one ray, so snooping cannot tell which of the two is wrong.
  const Summary summary = adjust_spoiled("points.csv", with_snooping(), [](Rows& points) {
    for (CsvRecord& point : points) add_to(point, "z", point.at("point") == "403" ? 10 : 0);
  });
  CHECK(names(findings_of_kind(summary, "point_lost", Severity::red), "403"));
}

}  // namespace
}  // namespace quire::test
