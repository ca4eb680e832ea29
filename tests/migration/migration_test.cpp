// Work folders that released programs wrote. Every expected figure is that program's own.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <set>

#include "engine/commands/shape/shape.h"
#include "engine/commands/solve/solve.h"
#include "quire/error.h"
#include "storage/archive.h"
#include "tests/migration/old_folder.h"

namespace quire::test {
namespace {

// `quire adjust in -o out --snoop` on a block with six blunders, stopped after its first round of rejections.
struct StoppedAdjustment {
  const char* name;
  int format;
  int iterations;         ///< Completed.
  double vtpv;            ///< After them, rounded up.
  std::size_t found = 4;  ///< In that round.
};

constexpr StoppedAdjustment kStopped[] = {
    {"format1-iterating", 1, 3, 867.2552},     {"format2-iterating", 2, 3, 867.2552},
    {"format2-testing", 2, 7, 867.2281},       {"format3-iterating", 3, 9, 435.2557, 6},
    {"format4-iterating", 4, 10, 435.2557, 6}, {"format5-iterating", 5, 10, 435.2557, 6}};

std::string stamp_of(int format) { return fmt::format("quire work folder, format {}\n", format); }

std::set<std::string> rejected_rays(const std::filesystem::path& out, const std::string& round = "") {
  std::set<std::string> rays;
  for (const auto& [name, row] : read_csv_by(out / "rejected.csv", {"image", "point"})) {
    if (round.empty() || row.at("round") == round) rays.insert(name);
  }
  return rays;
}

void check_same_points(const std::filesystem::path& found, const std::filesystem::path& expected) {
  check_same_figures(found / "points.csv", expected / "points.csv", {"point"},
                     {{"x", "sd_x"}, {"y", "sd_y"}, {"z", "sd_z"}});
}

void finish(OldFolder& folder, const StoppedAdjustment& stopped) {
  Options options = with_snooping();
  folder.watch(options);
  const Summary summary = run_adjustment(folder / "in", folder / "out", options);
  folder.check_continued(summary);
  CHECK(summary.iterations > stopped.iterations);
  CHECK(summary.vtpv == doctest::Approx(435.2555939).epsilon(1e-8));
  CHECK((rejected_rays(folder / "out") == rejected_rays(folder / "whole")));
  CHECK((rejected_rays(folder / "out", "1") == rejected_rays(folder / "whole", "1")));
  CHECK(rejected_rays(folder / "out", "1").size() == stopped.found);
  check_same_points(folder / "out", folder / "whole");

  // No iteration is repeated. Without the verdicts vtpv would be 1962 or more.
  for (const OldFolder::Solve& solve : folder.solves) {
    CHECK(solve.number > stopped.iterations);
    CHECK(solve.vtpv < stopped.vtpv);
  }
}

TEST_CASE("every earlier format has a folder here") {
  for (int format = 1; format < kWorkFormat; ++format) {
    CAPTURE(format);
    CHECK(std::ranges::count(kStopped, format, &StoppedAdjustment::format) > 0);
  }
}

TEST_CASE("a stopped adjustment keeps its values, iterations and verdicts") {
  for (const StoppedAdjustment& stopped : kStopped) {
    INFO(std::string(stopped.name));
    OldFolder folder(old_archive(stopped.name));
    REQUIRE(read_file(folder / "out/work/quire.version") == stamp_of(stopped.format));
    finish(folder, stopped);
    REQUIRE(!folder.solves.empty());
    CHECK(folder.solves.front().number == stopped.iterations + 1);
  }
}

TEST_CASE("a failure at the Nth write of the migration loses nothing, for every N") {
  for (const StoppedAdjustment& stopped : kStopped) {
    INFO(std::string(stopped.name));
    int at = 1;
    for (bool migrated = false; !migrated; ++at) {
      CAPTURE(at);
      OldFolder folder(old_archive(stopped.name));
      const std::string checkpoint = read_file(folder / "out/work/quire.checkpoint");
      Options options = with_snooping();
      options.checkpoint_every = 0;  // So that there is a write after the migration's last.
      TestHooks failing;
      failing.before_write = [at, count = 0]() mutable {
        if (++count >= at) throw StorageError("injected");
      };
      REQUIRE_THROWS_AS(run_adjustment(folder / "in", folder / "out", options, failing), MachineError);
      migrated = read_file(folder / "out/work/quire.checkpoint") != checkpoint;
      if (at == 1) CHECK(read_file(folder / "out/work/quire.version") == stamp_of(stopped.format));
      if (migrated) CHECK(read_file(folder / "out/work/quire.version") == stamp_of(kWorkFormat));
      finish(folder, stopped);
    }
    CHECK(at > 3);
  }
}

TEST_CASE("a refused run leaves the folder to the quire that wrote it") {
  for (const StoppedAdjustment& stopped : kStopped) {
    INFO(std::string(stopped.name));
    OldFolder folder(old_archive(stopped.name));
    const std::string checkpoint = read_file(folder / "out/work/quire.checkpoint");
    CHECK_THROWS_AS(run_adjustment(folder / "in", folder / "out"), InputError);  // It lacks --snoop.
    CHECK(read_file(folder / "out/work/quire.version") == stamp_of(stopped.format));
    CHECK((read_file(folder / "out/work/quire.checkpoint") == checkpoint));
    finish(folder, stopped);
  }
}

TEST_CASE("a newer format is refused, and its work is left alone") {
  const StoppedAdjustment& stopped = kStopped[1];
  OldFolder folder(old_archive(stopped.name));
  write_file(folder / "out/work/quire.version", stamp_of(kWorkFormat + 1));
  const Finished refused = run_shell("quire adjust in -o out --snoop", folder / ".");
  CHECK(refused.status == 2);
  CHECK_MESSAGE(refused.output.find("continue with the newer quire") != std::string::npos, refused.output);
  CHECK(read_file(folder / "out/work/quire.version") == stamp_of(kWorkFormat + 1));
  write_file(folder / "out/work/quire.version", stamp_of(stopped.format));
  finish(folder, stopped);
}

TEST_CASE("a stopped solve continues") {
  OldFolder folder(old_archive("format2-solve"));
  Options options = test_options();
  folder.watch(options);
  const Summary summary =
      solve_matrices({folder / "in/A.mtx", folder / "in/b.mtx", folder / "in/sigmas.mtx"}, folder / "out", options);
  folder.check_continued(summary);
  CHECK(summary.vtpv == doctest::Approx(52.30962844).epsilon(1e-8));
  check_same_figures(folder / "out/unknowns.csv", folder / "whole/unknowns.csv", {"unknown"}, {{"value", "sd"}});
}

TEST_CASE("a stopped shape continues") {
  OldFolder folder(old_archive("format2-shape"));
  ShapeOptions options{test_options(), 2};
  folder.watch(options);
  const Summary summary = fit_shape(folder / "in/points.csv", folder / "out", options);
  folder.check_continued(summary);
  CHECK(summary.vtpv == doctest::Approx(2982478.220).epsilon(1e-8));
  check_same_figures(folder / "out/coefficients.csv", folder / "whole/coefficients.csv", {"degree", "order"},
                     {{"c", "sd_c"}});
}

constexpr const char* kLargerFolders = "released-1d32949.tar.gz";

TEST_CASE("larger folders of format 2: killed while writing, kept, and stopped by their limit" *
          doctest::skip(no_data(kLargerFolders))) {
  OldFolder folder(data_folder() / kLargerFolders);
  const std::filesystem::path released = folder / "released";
  const auto check_end = [&](const std::string& out, Options options, int iterations, double vtpv) {
    INFO(out);
    folder.watch(options);
    const Summary summary = run_adjustment(released / "block", released / out, options);
    folder.check_continued(summary);
    CHECK(std::abs(summary.vtpv - vtpv) < 0.0005);
    CHECK(summary.iterations >= iterations);
    for (const OldFolder::Solve& solve : folder.solves) CHECK(solve.number > iterations);
  };
  check_end("killed", with_snooping(), 8, 18915.589);
  CHECK((rejected_rays(released / "killed") == rejected_rays(released / "whole")));
  check_same_points(released / "killed", released / "whole");
  check_end("kept", test_options(), 4, 22822.616);
  check_end("limited", test_options(), 2, 22822.616);
  check_same_points(released / "limited", released / "kept");
}

}  // namespace
}  // namespace quire::test
