// A run that is stopped, or whose write fails, at any point must continue to the same tables.
#include <doctest/doctest.h>

#include <atomic>

#include "storage/error.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

// A small paged run that takes a checkpoint wherever it can. The long form is a free network with snooping, outer
// reliability and a joint covariance.
struct InterruptedRun {
  explicit InterruptedRun(bool long_form) {
    SimulateOptions scene = small_block(3);
    scene.images = 6;
    scene.points = 36;
    scene.noise_free = !long_form;
    scene.start_error = 0.01;
    if (long_form) {
      scene.datum = "free";
      scene.blunders = 0.02;
      scene.blunder_size = 4;
      options.snoop = true;
      options.outer = options.joint = folder / "list.txt";
    }
    simulate(scene, folder / "in");
    write_file(folder / "list.txt", "point " + read_csv(folder / "in/points.csv").at(0).at("point") + "\n");
    options.checkpoint_every = 0;
    options.threads = 1;
    hooks.tuning = {.strip_observations = 80,
                    .batch_strips = 1,
                    .page_bytes = 4000,
                    .panel_width = 18,
                    .window_bytes = 1,
                    .cache_bytes = 0};
    hooks.before_write = [this] { ++writes; };
    CHECK((run_adjustment(folder / "in", folder / "whole", options, hooks).rejected > 0) == long_form);
    expected = tables_in(folder / "whole");
    total = writes;
  }

  void fail_at(int at) {
    TestHooks failing = hooks;
    failing.before_write = [at, count = 0]() mutable {
      if (++count >= at) throw StorageError("injected");
    };
    CHECK_THROWS_AS(run_adjustment(folder / "in", folder / "out", options, failing), MachineError);
  }

  void stop_at(int at, const char* out = "out") {
    writes = 0;
    Options stopping = options;
    stopping.cancelled = [&] { return writes >= at; };
    CHECK_THROWS_AS(run_adjustment(folder / "in", folder / out, stopping, hooks), Cancelled);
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
  int total = 0;
  int resumed = 0;
  std::map<std::string, std::string> expected;
};

TEST_CASE("the run fails, and is stopped, at the Nth write to the store, for every N") {
  InterruptedRun run(false);
  CHECK(run.total > 100);
  for (int at = 1; at <= run.total; ++at) {
    run.fail_at(at);
    run.continue_and_compare(at);
    run.stop_at(at);
    run.continue_and_compare(at);
  }
  CHECK(run.resumed > 2 * run.total - 30);
}

TEST_CASE("snooping rounds, outer reliability and joint covariances continue too") {
  InterruptedRun run(true);
  for (int at = 1; at <= run.total; at += at + 150 < run.total ? 17 : 3) {
    at % 2 == 0 ? run.fail_at(at) : run.stop_at(at);
    run.continue_and_compare(at);
  }
  CHECK(run.resumed > 50);
}

TEST_CASE("damage to any file of the work is detected and recomputed") {
  InterruptedRun run(true);
  int repairs = 0;
  run.options.on_warning = [&](std::string_view text) { repairs += text.find("damaged") != std::string_view::npos; };
  int trials = 0;
  for (const int at : {20, run.total / 3, run.total / 2, run.total - 70, run.total - 4}) {
    run.stop_at(at, "stopped");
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
