// A run that is stopped, or whose write fails, at any point must continue to the same tables.
#include <doctest/doctest.h>

#include <atomic>

#include "storage/error.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

// A paged run through every stage: a free network with snooping, outer reliability and a joint covariance.
struct InterruptedRun {
  InterruptedRun() {
    SimulateOptions scene = small_block(3);
    scene.images = 6;
    scene.points = 36;
    scene.datum = "free";
    scene.blunders = 0.01;
    scene.blunder_size = 3;
    simulate(scene, folder / "in");
    write_file(folder / "list.txt", "point " + read_csv(folder / "in/points.csv").at(0).at("point") + "\n");
    options.snoop = true;
    options.outer = options.joint = folder / "list.txt";
    options.checkpoint_every = 0;
    options.threads = 1;
    hooks.tuning = {.strip_observations = 80,
                    .batch_strips = 1,
                    .page_bytes = 4000,
                    .panel_width = 18,
                    .window_bytes = 1,
                    .cache_bytes = 0};
    hooks.before_write = [this] { ++writes; };
    CHECK(run_adjustment(folder / "in", folder / "whole", options, hooks).rejected > 0);
    expected = tables_in(folder / "whole");
  }

  void continue_and_compare(int at) {
    CAPTURE(at);
    Options rest = options;
    rest.checkpoint_every = 1000;
    rest.threads = 1 + at % 2;
    TestHooks resident = hooks;
    resident.tuning.cache_bytes = resident.tuning.window_bytes = SIZE_MAX;
    CHECK_FALSE(std::filesystem::exists(folder / "out/summary.json"));
    resumed += run_adjustment(folder / "in", folder / "out", rest, resident).resumed;
    REQUIRE((tables_in(folder / "out") == expected));
    CHECK_FALSE(std::filesystem::exists(folder / "out/work"));
    std::filesystem::remove_all(folder / "out");
  }

  Scratch folder{Scratch::Place::memory};
  Options options = test_options();
  TestHooks hooks;
  std::atomic<int> writes = 0;
  int resumed = 0;
  std::map<std::string, std::string> expected;
};

TEST_CASE("the Nth write to the store fails, for every N") {
  InterruptedRun run;
  const int total = run.writes;
  CHECK(total > 200);
  for (int at = 1; at <= total; ++at) {
    TestHooks failing = run.hooks;
    failing.before_write = [&, count = 0]() mutable {
      if (++count >= at) throw StorageError("injected");
    };
    CHECK_THROWS_AS(run_adjustment(run.folder / "in", run.folder / "out", run.options, failing), MachineError);
    run.continue_and_compare(at);
  }
  CHECK(run.resumed > total - 20);
}

TEST_CASE("a stop is requested at the Nth write to the store, for every N") {
  InterruptedRun run;
  const int total = run.writes;
  for (int at = 1; at <= total; ++at) {
    run.writes = 0;
    Options stopping = run.options;
    stopping.cancelled = [&] { return run.writes >= at; };
    CHECK_THROWS_AS(run_adjustment(run.folder / "in", run.folder / "out", stopping, run.hooks), Cancelled);
    run.continue_and_compare(at);
  }
  CHECK(run.resumed > total - 20);
}

TEST_CASE("damage to any file of the work is detected and recomputed") {
  InterruptedRun run;
  const int total = run.writes;
  int repairs = 0;
  run.options.on_warning = [&](std::string_view text) { repairs += text.find("damaged") != std::string_view::npos; };
  int trials = 0;
  for (int at = total / 8; at < total; at += total / 8) {
    run.writes = 0;
    Options stopping = run.options;
    stopping.cancelled = [&] { return run.writes >= at; };
    CHECK_THROWS_AS(run_adjustment(run.folder / "in", run.folder / "stopped", stopping, run.hooks), Cancelled);
    for (const auto& entry : std::filesystem::recursive_directory_iterator(run.folder / "stopped")) {
      if (!entry.is_regular_file() || entry.file_size() == 0) continue;
      for (const bool truncate : {false, true}) {
        std::filesystem::copy(run.folder / "stopped", run.folder / "out", std::filesystem::copy_options::recursive);
        std::string bytes = read_file(entry.path());
        for (std::size_t i = bytes.size() / 3 % 61; i < bytes.size(); i += 997) bytes[i] ^= 0x10;
        write_file(run.folder / "out" / entry.path().lexically_relative(run.folder / "stopped"),
                   truncate ? read_file(entry.path()).substr(0, bytes.size() / 2) : bytes);
        CAPTURE(entry.path());
        run.continue_and_compare(at);
        ++trials;
      }
    }
    std::filesystem::remove_all(run.folder / "stopped");
  }
  CHECK(repairs > trials / 2);
}

TEST_CASE("kept work gives more statistics without iterating again, and goes on under a higher limit") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  Options options = test_options();
  options.outer = "all";
  const Summary direct = run_adjustment(folder / "in", folder / "direct", options);

  Options first = test_options();
  first.keep_work = true;
  first.quality = Quality::none;
  first.max_iterations = 1;
  CHECK_FALSE(run_adjustment(folder / "in", folder / "out", first).converged);
  first.max_iterations.reset();
  CHECK(run_adjustment(folder / "in", folder / "out", first).iterations == direct.iterations);
  int iterations = 0;
  options.on_progress = [&](const Progress& progress) { iterations += progress.stage.starts_with("iteration"); };
  CHECK(run_adjustment(folder / "in", folder / "out", options).resumed);
  CHECK(iterations == 0);
  CHECK((tables_in(folder / "out") == tables_in(folder / "direct")));
}

}  // namespace
}  // namespace quire::test
