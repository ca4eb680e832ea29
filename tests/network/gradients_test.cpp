// Steps by conjugate gradients, forced on networks that are small enough to check.
#include <doctest/doctest.h>

#include "quire/error.h"
#include "quire/solver.h"
#include "tests/support/dense_reference.h"
#include "tests/support/hybrid_network.h"
#include "tests/support/lanes.h"

namespace quire::test {
namespace {

TestHooks with_gradients(TestHooks hooks = {}) {
  hooks.tuning.least_gradient_flops = 0;
  return hooks;
}

Options without_factor() {
  Options options = test_options();
  options.method = Method::iterative;
  options.quality = Quality::none;
  return options;
}

int solver_count(const std::filesystem::path& out, const std::string& key) {
  const std::string json = read_file(out / "summary.json");
  return std::stoi(json.substr(json.find("\"" + key + "\":") + key.size() + 3));
}

TEST_CASE("after conjugate gradients, one factor gives the dense solution") {
  SimulateOptions scene = small_block();
  scene.images = 14;
  bool hybrid = false;
  SUBCASE("with control") {}
  SUBCASE("free, with a shared calibration") { scene.datum = "free", scene.self_calibrate = true; }
  SUBCASE("a globe") { scene = {.kind = "globe", .images = 30, .points = 90}; }
  SUBCASE("with every type of observation") { hybrid = true; }
  const Scratch folder(Scratch::Place::memory);
  hybrid ? void(write_hybrid_network(folder / "in", {.photographs = true, .start_values = true}))
         : void(simulate(scene, folder / "in"));
  const Summary summary =
      run_adjustment(folder / "in", folder / "out", test_options(), with_gradients(finest_paging()));
  CHECK(summary.converged);
  CHECK(solver_count(folder / "out", "factorisations") == 1);
  CHECK(solver_count(folder / "out", "gradient_steps") > 10);
  CHECK(DenseReference(folder / "in", folder / "out").compare().size < 2e-5);
}

TEST_CASE("the one factor still names what is singular") {
  const Scratch folder(Scratch::Place::memory);
  simulate(small_block(), folder / "in");
  auto rays = read_csv(folder / "in/observations.csv");
  const std::string weak = rays.at(0).at("image");
  int kept = 0;
  std::erase_if(rays, [&](const CsvRecord& ray) { return ray.at("image") == weak && ++kept > 2; });
  write_file(folder / "in/observations.csv", rays_text(rays));
  const Summary exact = run_adjustment(folder / "in", folder / "exact");
  const Summary summary = run_adjustment(folder / "in", folder / "out", test_options(), with_gradients());
  CHECK(summary.singularities >= 2);
  CHECK(read_file(folder / "out/singularities.csv") == read_file(folder / "exact/singularities.csv"));
  CHECK(summary.vtpv == doctest::Approx(exact.vtpv).epsilon(1e-8));
  CHECK(summary.self_check_passed);
}

TEST_CASE("a robust approach without factors rejects the same, beside singular unknowns and across a stop") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.images = 16, .points = 400, .datum = "control"}, folder / "in");
  auto rays = read_csv(folder / "in/observations.csv");
  const std::string weak = rays.at(0).at("image");
  int kept = 0;
  std::erase_if(rays, [&](const CsvRecord& ray) { return ray.at("image") == weak && ++kept > 2; });
  for (std::size_t i = 50; i < rays.size(); i += 200) add_to(rays[i], "x", 40);
  write_file(folder / "in/observations.csv", rays_text(rays));
  const Summary exact = run_adjustment(folder / "in", folder / "exact", with_snooping());
  const Summary summary = run_adjustment(folder / "in", folder / "out", with_snooping(), with_gradients());
  REQUIRE(exact.singularities > 0);
  CHECK(summary.observations == exact.observations);
  CHECK(summary.vtpv == doctest::Approx(exact.vtpv).epsilon(1e-6));
  CHECK(solver_count(folder / "out", "factorisations") < solver_count(folder / "exact", "factorisations"));

  // The first factor is the one before the gross errors go.
  Options stopping = with_snooping();
  stopping.checkpoint_every = 0;
  bool factoring = false;
  stopping.on_progress = [&](const Progress& progress) { factoring |= progress.task == "factorisation"; };
  stopping.cancelled = [&] { return factoring; };
  CHECK_THROWS_AS(run_adjustment(folder / "in", folder / "stopped", stopping, with_gradients()), Cancelled);
  CHECK(run_adjustment(folder / "in", folder / "stopped", with_snooping(), with_gradients()).resumed);
  CHECK((tables_in(folder / "stopped") == tables_in(folder / "out")));
}

TEST_CASE("the iterative method reaches the minimum with no factor, and says what it has not checked") {
  const Scratch folder(Scratch::Place::memory);
  for (const char* format : {"project", "bal"}) {
    CAPTURE(format);
    const auto input = simulate({.format = format, .images = 100, .points = 3000}, folder / format).input;
    const Summary exact = run_adjustment(input, folder / "exact");
    for_each_vector_width([&] {
      const Summary summary = run_adjustment(input, folder / "out", without_factor());
      CHECK(summary.converged);
      CHECK(summary.vtpv == doctest::Approx(exact.vtpv).epsilon(1e-7));
      CHECK(summary.redundancy == exact.redundancy);
      CHECK(summary.findings.at(0).kind == "not_checked");
      CHECK(solver_count(folder / "out", "factorisations") == 0);
    });
  }
  Options options = without_factor();
  CHECK_THROWS_AS(Solver{options}, InputError);
  options.snoop = true;
  CHECK_THROWS_AS(run_adjustment(folder / "project", folder / "out", options), InputError);
  options = without_factor();
  options.quality = Quality::precision;
  CHECK_THROWS_AS(run_adjustment(folder / "project", folder / "out", options), InputError);
}

TEST_CASE("conjugate gradients give the same tables on any threads, and after a stop anywhere") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.images = 30, .points = 300}, folder / "in");
  TestHooks hooks = with_gradients();
  hooks.tuning.page_bytes = 8000;
  for (Options options : {test_options(), without_factor()}) {
    int polls = 0, last = 0;
    Options stopping = options;
    stopping.threads = 1;
    stopping.cancelled = [&] { return ++polls >= last && last > 0; };
    run_adjustment(folder / "in", folder / "whole", stopping, hooks);
    const int all = polls;
    int resumed = 0;
    for (last = 1; last < all - 5; last += 1 + all / 40) {
      CAPTURE(last);
      polls = 0;
      CHECK_THROWS_AS(run_adjustment(folder / "in", folder / "out", stopping, hooks), Cancelled);
      options.threads = 1 + last % 5;
      resumed += run_adjustment(folder / "in", folder / "out", options, hooks).resumed;
      CHECK((tables_in(folder / "out") == tables_in(folder / "whole")));
    }
    CHECK(resumed > 20);
  }
}

TEST_CASE("the iterative method takes a network whose images are all fixed") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.images = 9, .points = 90, .datum = "poses", .position_sigma = 0, .angle_sigma = 0}, folder / "in");
  const Summary exact = run_adjustment(folder / "in", folder / "exact");
  REQUIRE(exact.unknowns == 3 * exact.points);
  CHECK(run_adjustment(folder / "in", folder / "out", without_factor()).vtpv == doctest::Approx(exact.vtpv));
}

}  // namespace
}  // namespace quire::test
