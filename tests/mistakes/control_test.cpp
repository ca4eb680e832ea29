// Mistakes in known values: a plain run names them, and snooping removes them and nothing else.
#include <doctest/doctest.h>

#include "quire/error.h"
#include "tests/mistakes/spoiling.h"

namespace quire::test {
namespace {

std::vector<std::string> swap_control(const Scratch& folder) {
  std::vector<std::string> culprits;
  edit_table(folder / "in/points.csv", [&](Rows& points) {
    const auto control = control_of(points);
    for (const char* axis : {"x", "y", "z"}) std::swap((*control.at(0))[axis], (*control.at(3))[axis]);
    culprits = {control[0]->at("point"), control[3]->at("point")};
  });
  return culprits;
}

TEST_CASE("wrong control is blamed, and not the good rays around it") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  std::vector<std::string> culprits;
  const auto mistype = [&](double error, bool fixed) {
    edit_table(folder / "in/points.csv", [&](Rows& points) {
      CsvRecord& point = *control_of(points).at(2);
      add_to(point, "x", error);
      if (fixed) point["sigma_x"] = point["sigma_y"] = point["sigma_z"] = "0";
      culprits = {point.at("point")};
    });
  };
  SUBCASE("swapped ids") { culprits = swap_control(folder); }
  SUBCASE("9 km") { mistype(9000, false); }
  SUBCASE("9 km in a fixed point") { mistype(9000, true); }
  SUBCASE("5 m in a fixed point") { mistype(5, true); }

  const Summary plain = run_adjustment(folder / "in", folder / "plain");
  CHECK(plain.verdict == Severity::red);
  const Summary snooped = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(snooped.verdict == Severity::amber);
  CHECK(worst_point_error(folder) < 5);
  for (const std::string& culprit : culprits) {
    CHECK(names(findings_of_kind(plain, "wrong_control", Severity::red), culprit));
    CHECK(names(findings_of_kind(snooped, "control_rejected", Severity::amber), culprit));
  }
  int rays = 0;
  for (const CsvRecord& row : read_csv(folder / "out/rejected.csv")) rays += !row.at("image").empty();
  CHECK(rays < 3 * 0.001 * snooped.observations + 5);
}

TEST_CASE("screening and the robust approach continue after a stop anywhere, to the same tables") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  swap_control(folder);
  edit_table(folder / "in/images.csv", [](Rows& images) { add_to(images[7], "kappa", 180); });
  edit_table(folder / "in/points.csv", [](Rows& points) {
    CsvRecord& fixed = *control_of(points).at(5);
    fixed["sigma_x"] = fixed["sigma_y"] = fixed["sigma_z"] = "0";
    add_to(fixed, "z", 20);
  });
  Options options = with_snooping();
  int polls = 0, last = 0;
  options.cancelled = [&] { return ++polls == last; };
  run_adjustment(folder / "in", folder / "whole", options);
  const auto whole = tables_in(folder / "whole");
  const int all = polls;
  int stops = 0;
  for (last = 1; last < all; last += 1 + all / 60) {
    CAPTURE(last);
    polls = 0;
    try {
      run_adjustment(folder / "in", folder / "out", options);
    } catch (const Cancelled&) {
      ++stops;
      run_adjustment(folder / "in", folder / "out", with_snooping());
    }
    CHECK((tables_in(folder / "out") == whole));
  }
  CHECK(stops > 20);
}

TEST_CASE("snooping under a loss finds what it finds without") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  edit_table(folder / "in/observations.csv", [](Rows& rays) {
    for (std::size_t ray = 50; ray < rays.size(); ray += 120) add_to(rays[ray], "x", 50), add_to(rays[ray], "y", 50);
  });
  Options options = with_snooping();
  options.loss = {Loss::Kind::cauchy, 1};
  run_adjustment(folder / "in", folder / "out", options);
  const auto rejected = read_csv_by(folder / "out/rejected.csv", {"image", "point"});
  const Rows rays = read_csv(folder / "in/observations.csv");
  for (std::size_t ray = 50; ray < rays.size(); ray += 120)
    CHECK(rejected.contains(rays[ray].at("image") + "/" + rays[ray].at("point")));
  double in_use = 0;
  for (const CsvRecord& image : read_csv(folder / "out/images.csv")) in_use += image("points");
  CHECK(in_use == read_csv(folder / "out/residuals.csv").size());
}

}  // namespace
}  // namespace quire::test
