// The library inside a program that does other things too.
#include <doctest/doctest.h>

#include <future>

#include "quire/solver.h"
#include "storage/machine.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

TEST_CASE("a hundred Solvers that have solved hold no more descriptors than a few") {
  const auto descriptors = [] { return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {}); };
  const auto before = descriptors();
  std::vector<Solver> solvers;
  for (int number = 0; number < 100; ++number) {
    Solver& solver = solvers.emplace_back(test_options());
    const Solver::Block block = solver.add_block(1);
    for (const double offset : {-1, 1}) solver.add_observation({{block, {1}}}, {number + offset}, {1});
    solver.solve();
  }
  for (int number = 0; number < 100; ++number) CHECK(solvers[number].solution(0).at(0) == doctest::Approx(number));
  CHECK(descriptors() < before + 32);
}

#ifndef __SANITIZE_ADDRESS__
TEST_CASE("a run that starts while another has filled its ceiling gets its own, and both give the same tables") {
  const Scratch folder;
  run_shell("quire simulate globe --images 60 --polar-cap 350 --points 9000 --start-error 0.5 -o in", folder.path());
  Options options = test_options();
  options.memory = resident_bytes() + 30 * kMiB;
  options.threads = 1;
  std::future<Summary> second;
  Options first = options;
  first.on_progress = [&](const Progress& progress) {
    if (second.valid() || progress.task != "factorisation") return;
    second = std::async(std::launch::async, [&] { return run_adjustment(folder / "in", folder / "second", options); });
  };
  CHECK(run_adjustment(folder / "in", folder / "first", first).bytes_stored > 0);
  REQUIRE(second.valid());
  CHECK(second.get().converged);
  CHECK((tables_in(folder / "first") == tables_in(folder / "second")));
}
#endif

TEST_CASE("a stop during the ordering is a stop like any other") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  Options options = test_options();
  std::string task;
  options.on_progress = [&](const Progress& progress) { task = progress.task; };
  options.cancelled = [&] { return task == "ordering"; };
  CHECK_THROWS_AS(run_adjustment(folder / "in", folder / "out", options), Cancelled);
  CHECK(task == "ordering");
  CHECK_FALSE(std::filesystem::exists(folder / "out/work/quire.checkpoint"));  // It did not run on to the next one.
  CHECK(run_adjustment(folder / "in", folder / "out").converged);
}

TEST_CASE("the bytes before and after compression add up over continued runs") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  Options options = test_options();
  options.keep_work = true;
  const Summary first = run_adjustment(folder / "in", folder / "out", options, finest_paging());
  const Summary again = run_adjustment(folder / "in", folder / "out", options);
  CHECK(first.bytes_stored > 0);
  CHECK(first.bytes_stored < first.bytes_before_compression);
  CHECK(again.bytes_stored > first.bytes_stored);
  CHECK(again.bytes_before_compression > first.bytes_before_compression);
}

}  // namespace
}  // namespace quire::test
