// A datum that the observations hold only just.
#include <doctest/doctest.h>

#include "tests/mistakes/spoiling.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

// QR loses half the digits that normal equations do, and is exact here without any special treatment.
TEST_CASE("positions as uncertain as the scene is wide give no false singularity, and the sd of QR") {
  const Scratch folder(Scratch::Place::memory);
  SimulateOptions scene = small_block();
  scene.datum = "free";
  simulate(scene, folder / "in");
  edit_table(folder / "in/images.csv", [](Rows& images) {
    for (CsvRecord& image : images) image["sigma_x"] = image["sigma_y"] = image["sigma_z"] = "500";
  });
  Options options = test_options();
  options.method = Method::qr;
  const Summary exact = run_adjustment(folder / "in", folder / "qr", options);
  const auto expected = read_csv_by(folder / "qr/points.csv", {"point"});
  for (const TestHooks& hooks : {TestHooks(), finest_paging()}) {
    const Summary summary = run_adjustment(folder / "in", folder / "out", test_options(), hooks);
    CHECK(summary.converged);
    CHECK(summary.self_check_passed);
    CHECK(summary.singularities == 0);
    CHECK(summary.redundancy == exact.redundancy);
    CHECK(summary.iterations < 15);
    double worst = 0;
    for (const CsvRecord& point : read_csv(folder / "out/points.csv")) {
      for (const char* sd : {"sd_x", "sd_y", "sd_z"})
        worst = worse(worst, std::abs(point(sd) / expected.at(point.at("point"))(sd) - 1));
    }
    CHECK(worst < 1e-4);
  }
}

}  // namespace
}  // namespace quire::test
