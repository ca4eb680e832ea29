// Seeded networks of every kind against the dense reference, at every grain of paging.
#include <doctest/doctest.h>

#include "tests/support/dense_reference.h"
#include "tests/support/hybrid_network.h"
#include "tests/support/lanes.h"

namespace quire::test {
namespace {

Summary check_against_dense(const Scratch& folder, const TestHooks& hooks = {}, double tolerance = 2e-6) {
  Summary summary = run_adjustment(folder / "in", folder / "out", test_options(), hooks);
  const DenseReference dense(folder / "in", folder / "out");
  const DenseReference::Difference difference = dense.compare();
  INFO(difference.where);
  CHECK(summary.converged);
  CHECK(difference.size < tolerance);
  CHECK(difference.compared > 2 * static_cast<int>(summary.observations));
  CHECK(summary.observations == dense.rows.size());
  CHECK(summary.unknowns == dense.columns.size());
  CHECK(summary.datum_defect == dense.defect);
  CHECK(summary.singularities == 0);
  CHECK(summary.sigma0.value() == doctest::Approx(dense.sigma0).epsilon(1e-7));
  CHECK(summary.redundancy_sum.value() == doctest::Approx(summary.redundancy).epsilon(1e-8));
  CHECK(dense.inner_misfit < 1e-4);
  return summary;
}

TEST_CASE("controlled blocks equal the dense solution, from one submatrix to a partition up to everything") {
  unsigned seed = 0;
  for (const int panel_width : {1, 12, 30, kMaxPanelWidth}) {
    for (const bool paged : {false, true}) {
      CAPTURE(panel_width);
      CAPTURE(paged);
      const Scratch folder;
      SimulateOptions scene = small_block(++seed);
      scene.self_calibrate = seed % 3 == 0;
      if (seed % 4 == 0) scene.datum = "poses";
      simulate(scene, folder / "in");
      TestHooks hooks = paged ? finest_paging() : TestHooks();
      hooks.tuning.panel_width = panel_width;
      CHECK((check_against_dense(folder, hooks).bytes_read > 0) == paged);
    }
  }
}

TEST_CASE("free networks and islands equal the dense solution under inner constraints") {
  for (const int islands : {1, 2}) {
    for (const bool shared_calibration : {false, true}) {
      CAPTURE(islands);
      CAPTURE(shared_calibration);
      const Scratch folder;
      SimulateOptions scene = small_block(islands);
      scene.datum = "free";
      scene.islands = islands;
      scene.images = 8 * islands;
      scene.points = 50 * islands;
      scene.self_calibrate = shared_calibration;
      simulate(scene, folder / "in");
      CHECK(check_against_dense(folder, finest_paging(), 2e-5).datum_defect == 7 * islands);
    }
  }
}

TEST_CASE("the code for every vector width equals the dense solution") {
  for_each_vector_width([] {
    for (const bool shared_calibration : {false, true}) {
      CAPTURE(shared_calibration);
      const Scratch folder;
      SimulateOptions scene = small_block();
      scene.datum = "free";
      scene.images = 8;
      scene.points = 50;
      scene.self_calibrate = shared_calibration;
      simulate(scene, folder / "in");
      check_against_dense(folder, {}, 2e-5);
    }
  });
}

TEST_CASE("points that join the reduced system give the same figures") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  TestHooks hooks;
  hooks.tuning.most_eliminated_rays = 3;
  check_against_dense(folder, hooks);
}

TEST_CASE("a globe with observed angles equals the dense solution, in the body's frame and the inertial one") {
  for (const char* kind : {"globe", "phobos"}) {
    CAPTURE(kind);
    const Scratch folder;
    SimulateOptions scene;
    scene.kind = kind;
    scene.images = 30;
    scene.points = 90;
    simulate(scene, folder / "in");
    check_against_dense(folder, finest_paging(), 2e-5);
  }
}

TEST_CASE("a hybrid network of every observation type equals the dense solution") {
  for (const bool photographs : {false, true}) {
    CAPTURE(photographs);
    const Scratch folder;
    write_hybrid_network(folder / "in", {.photographs = photographs, .start_values = photographs});
    check_against_dense(folder, photographs ? finest_paging() : TestHooks());
  }
}

TEST_CASE("free survey networks get their own defects") {
  for (const unsigned types : {0U | kDistances, 0U | kPolar, 0U | kHeightDifferences, 0U | kBaselines,
                               0U | kModelPoints, 0U | kDistances | kHeightDifferences}) {
    CAPTURE(types);
    const Scratch folder;
    const HybridTruth truth = write_hybrid_network(folder / "in", {.types = types, .controlled = false});
    CHECK(check_against_dense(folder).datum_defect == truth.datum_defect);
  }
  for (const unsigned types : {0U | kAllHybridTypes, 0U | kPlane | kLine, 0U | kDistances | kPlane}) {
    CAPTURE(types);
    const Scratch folder;
    const HybridTruth truth =
        write_hybrid_network(folder / "in", {.types = types, .photographs = true, .controlled = false});
    const Summary summary = run_adjustment(folder / "in", folder / "out");
    CHECK(summary.converged);
    CHECK(summary.datum_defect == truth.datum_defect);
    CHECK(summary.self_check_passed);
  }
}

TEST_CASE("the tables do not depend on threads, windows or what stays in memory") {
  const Scratch folder;
  SimulateOptions scene;
  scene.kind = "globe";
  scene.points = 2000;
  simulate(scene, folder / "in");
  const auto tables = [&](int threads, std::size_t window, std::size_t cache) {
    Options options = test_options();
    options.threads = threads;
    TestHooks hooks;
    hooks.tuning = {.strip_observations = 200,
                    .batch_strips = 2U + threads,
                    .page_bytes = 20000,
                    .panel_width = 48,
                    .window_bytes = window,
                    .cache_bytes = cache};
    run_adjustment(folder / "in", folder / "out", options, hooks);
    return tables_in(folder / "out");
  };
  const auto resident = tables(1, SIZE_MAX, SIZE_MAX);
  CHECK(resident.size() > 5);
  CHECK((tables(3, SIZE_MAX, SIZE_MAX) == resident));
  CHECK((tables(2, 300000, 100000) == resident));
  CHECK((tables(4, 1, 0) == resident));
}

}  // namespace
}  // namespace quire::test
