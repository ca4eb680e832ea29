// Start values are guesses: a plain run mends them, or names what is wrong with them all.
#include <doctest/doctest.h>

#include "tests/mistakes/spoiling.h"

namespace quire::test {
namespace {

TEST_CASE("wrong start values end in the clean block's solution, and are listed") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  const Summary clean = run_adjustment(folder / "in", folder / "clean");
  CHECK(clean.verdict == Severity::green);
  CHECK(clean.warnings == 0);

  std::vector<std::string> spoiled;
  edit_table(folder / "in/images.csv", [&](Rows& images) {
    add_to(images[3], "kappa", 180);
    add_to(images[12], "z", -2 * images[12]("z"));
    std::swap(images[0]["image"], images[19]["image"]);
    for (const int i : {0, 3, 12, 19}) spoiled.push_back("image_restarted/" + images[i].at("image") + "/");
  });
  const double flying_height = read_csv(folder / "in/truth/images.csv").at(0)("z");
  edit_table(folder / "in/points.csv", [&](Rows& points) {
    CsvRecord& tie = *std::find_if(points.begin(), points.end(), [](auto& row) { return row["sigma_x"].empty(); });
    add_to(tie, "z", 2 * flying_height);
    spoiled.push_back("point_restarted//" + tie.at("point"));
  });

  for (const TestHooks& hooks : {TestHooks(), finest_paging()}) {
    const Summary summary = run_adjustment(folder / "in", folder / "out", test_options(), hooks);
    CHECK(summary.verdict == Severity::green);
    CHECK(summary.vtpv == doctest::Approx(clean.vtpv).epsilon(1e-8));
    CHECK(summary.iterations <= clean.iterations + 3);
    const auto warnings = read_csv_by(folder / "out/warnings.csv", {"kind", "image", "point"});
    for (const std::string& warning : spoiled) CHECK_MESSAGE(warnings.contains(warning), warning);
  }
}

TEST_CASE("cameras in other axes are named before any solve") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  edit_table(folder / "in/images.csv", [](Rows& images) {
    for (CsvRecord& image : images) {
      add_to(image, "omega", 180);
      for (const char* angle : {"phi", "kappa"}) add_to(image, angle, -2 * image(angle));
    }
  });
  const Summary summary = run_adjustment(folder / "in", folder / "out");
  CHECK(summary.iterations == 0);
  CHECK(summary.verdict == Severity::red);
  CHECK(findings_of_kind(summary, "wrong_axes", Severity::red).find("y and z axes flipped") != std::string::npos);
}

TEST_CASE("control with x for y throughout is called mirrored") {
  const Scratch folder(Scratch::Place::memory);
  simulate_block(folder);
  edit_table(folder / "in/points.csv", [](Rows& points) {
    for (CsvRecord* point : control_of(points)) std::swap((*point)["x"], (*point)["y"]);
  });
  const Summary summary = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(summary.iterations == 0);
  CHECK(findings_of_kind(summary, "mirrored_control", Severity::red) != "");
}

}  // namespace
}  // namespace quire::test
