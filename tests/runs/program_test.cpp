// The program as a user runs it.
#include "tests/runs/program.h"

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <random>
#include <sstream>

namespace quire::test {
namespace {

// Starts the job, and runs `action` once it has taken a checkpoint. $! is the job.
std::string after_a_checkpoint(const std::string& options, const std::string& action) {
  return "quire adjust in -o out --checkpoint-every 0 " + options +
         " & until [ -e out/work/quire.checkpoint ]; do sleep 0.01; done; " + action + "; wait $!";
}

TEST_CASE("bad input gives exit 2 with file, line and cause, and leaves nothing behind") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 9 --points 80 -o good", 0);
  const auto spoil = [&](const std::string& edit, std::initializer_list<const char*> words) {
    expect(folder, "rm -rf in && cp -r good in && cd in && " + edit + " && cd .. && quire adjust in -o out", 2, words);
    CHECK_FALSE(std::filesystem::exists(folder / "out"));
  };
  spoil("rm images.csv", {"images.csv"});
  spoil("sed -i '1s/,y,/,why,/' observations.csv", {"observations.csv:1", "'y'"});
  spoil("sed -i '3s/^\\([^,]*\\),[^,]*/\\1,nikon/' images.csv", {"images.csv:3", "nikon"});
  spoil("sed -i '5s/^[^,]*/nowhere/' observations.csv", {"observations.csv:5", "nowhere"});
  spoil("sed -i '6s/[^,]*$/abc/' observations.csv", {"observations.csv:6", "abc"});
  spoil("sed -i '7s/[^,]*$/NaN/' observations.csv", {"observations.csv:7", "NaN"});
  spoil("sed -i '8s/[^,]*$/-1/' observations.csv", {"observations.csv:8", "sigma"});
  spoil("sed -n 2p points.csv >> points.csv", {"points.csv:82", "twice"});
  spoil("gzip observations.csv && truncate -s 900 observations.csv.gz", {"observations.csv.gz"});
  spoil("printf 'from,to,distance,sigma\\n%s,ghost,5,0.1\\n' $(sed -n '2s/,.*//p' points.csv) > distances.csv",
        {"distances.csv:2", "ghost"});
  expect(folder, "echo '5 99999999999999 7' > bal.txt && quire adjust bal.txt -o out", 2, {"bal.txt:1"});
  expect(folder, "printf '# mine\\npoint ghost\\n' > list && quire adjust good -o out --outer list", 2,
         {"list:2", "ghost"});
  expect(folder, "quire adjust good -o out --joint list", 2, {"list:2", "ghost"});
  expect(folder, "quire adjust good -o out --alpha 1", 2, {"--alpha"});
  expect(folder, "quire adjust good -o out --loss tukey:3", 2, {"huber:K"});
  expect(folder, "quire adjust good -o out --memory lots", 2, {"lots"});
  expect(folder, "quire adjust good -o out --memory 8M", 1, {"at least --memory"});
  expect(folder, "quire adjust good -o out --max-iterations 1", 3, {"NOT CONVERGED"});
}

TEST_CASE("inputs and other people's files are never replaced, and no result of an earlier run stays") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 9 --points 80 -o in", 0);
  const auto before = tables_in(folder / "in");
  expect(folder, "quire adjust in -o in", 2, {"overwrite"});
  expect(folder, "cp -r in other && quire adjust in -o other", 2, {"did not write this"});
  CHECK((tables_in(folder / "in") == before));
  CHECK((tables_in(folder / "other") == before));
  expect(folder,
         "mkdir -p out/work && touch out/notes out/work/notes && quire adjust in -o out --outer all && test -e "
         "out/outer.csv",
         0, {"will take about"});
  expect(folder,
         "quire adjust in -o out --compress && test ! -e out/outer.csv -a ! -e out/points.csv -a -e out/points.csv.zst "
         "-a -e out/notes && ls out/work",
         0, {"notes"});
  CHECK(run_shell("quire adjust in -o out --quiet", folder.path()).output.empty());
  expect(folder, "quire status out", 0, {"finished: converged"});
  expect(folder, "quire status in", 2);
}

TEST_CASE("a plan names what is weak, and the least memory that it states will do") {
  const Scratch folder;
  expect(folder,
         "quire simulate block --islands 2 --datum free -o in && sed -n '2s/,[^,]*/,lonely/p' in/observations.csv >> "
         "in/observations.csv",
         0);
  expect(folder, "quire plan in", 0,
         {"2 parts", "defect of 14", "1 with one ray", "single_ray", "flops", "work folder", "about"});
#ifndef __SANITIZE_ADDRESS__
  expect(folder,
         "quire adjust in -o out --memory $(quire plan in | sed -n 's/.*at least --memory \\([0-9]*M\\).*/\\1/p')", 0);
#endif
}

TEST_CASE("the plan of four overlapping images has a full triangle of 24 unknowns") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 4 --points 200 -o in && quire plan in --json", 0,
         {R"("factor_entries": 300)", R"("largest_front_unknowns": 24)"});
}

TEST_CASE("the tutorial's commands run") {
  const Scratch folder;
  std::istringstream tutorial(read_file(std::filesystem::path(QUIRE_SOURCE_DIR) / "docs/tutorial.md"));
  std::string script;
  int blocks = 0;
  bool inside = false;
  for (std::string line; std::getline(tutorial, line);) {
    if (inside && line != "```") script += line + "\n";
    if (line.starts_with("```")) inside = line == "```sh";
    blocks += line == "```sh";
  }
  CHECK(blocks >= 5);
  expect(folder, "set -e\n" + script, 0, {"Converged"});
}

TEST_CASE("old work is never mixed with a changed input") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 9 --points 80 -o in && quire adjust in -o out --keep-work", 0);
  expect(folder, "quire adjust in -o out --snoop", 2, {"--snoop", "--restart"});
  expect(folder, "quire status out", 0, {"failed", "--restart", " ago"});
  expect(folder, "sed -i 2d in/observations.csv && quire adjust in -o out", 2,
         {"observations.csv has changed", "--restart"});
  expect(folder, "echo 'quire work folder, format 99' > out/work/quire.version && quire adjust in -o out", 2,
         {"format 99"});
  expect(folder, "quire adjust in -o out --restart && test ! -e out/work", 0);
}

TEST_CASE("signals, kills, a second process and a file-size limit") {
  const Scratch folder;
  expect(folder, "quire simulate globe --points 30000 -o in && quire adjust in -o whole", 0);
  const auto finish = [&](const std::string& options) {
    expect(folder, "test ! -e out/summary.json && quire adjust in -o out " + options, 0);
    CHECK((tables_in(folder / "out") == tables_in(folder / "whole")));
    std::filesystem::remove_all(folder / "out");
  };
  expect(folder,
         after_a_checkpoint("",
                            "kill -STOP $!; quire status out; quire adjust in -o out; quire adjust in -o other --work "
                            "out/work; kill -TERM $!; kill -CONT $!"),
         143, {"running: ", "using this folder", "using this work folder", "Repeat the same command"});
  expect(folder, "quire status out", 0, {"interrupted", "last checkpoint"});
  finish("--threads 1");

  std::mt19937 random(11);
  for (int kill = 0; kill < 6; ++kill) {
    expect(folder, after_a_checkpoint("", fmt::format("sleep 0.{:03}; kill -KILL $!", random() % 150)), 137);
  }
  finish("");

  expect(folder, "ulimit -f 200; quire adjust in -o out --checkpoint-every 0", 1, {"File too large", "continues"});
  expect(folder, "quire status out", 0, {"failed", "File too large"});
  finish("");
}

#ifndef __SANITIZE_ADDRESS__
TEST_CASE("the whole process stays under its ceiling, even with a front that is larger") {
  const Scratch folder;
  expect(folder, "quire simulate globe --images 60 --polar-cap 600 --points 9000 --start-error 0.5 -o in", 0);
  CHECK(peak_of(folder, "in") > 100 * kMiB);
  const auto resident = read_csv(folder / "out/images.csv");
  CHECK(peak_of(folder, "in --memory 56M") < 56 * kMiB);
  const auto paged = read_csv(folder / "out/images.csv");
  for (std::size_t i = 0; i < paged.size(); ++i)
    CHECK(paged[i]("sd_x") == doctest::Approx(resident[i]("sd_x")).epsilon(1e-8));

  // The grid of a run with ample memory does not fit, but its iterations are kept.
  expect(folder, "quire adjust in -o kept --keep-work --max-iterations 1 --quality none", 3);
  expect(folder, "quire adjust in -o kept --memory 56M", 0, {"continued from a checkpoint"});
  CHECK(read_csv(folder / "kept/images.csv").at(7)("sd_x") == doctest::Approx(resident[7]("sd_x")).epsilon(1e-8));
}

TEST_CASE("roma needs no more than 64M" * doctest::skip(no_data("roma"))) {
  const Scratch folder;
  CHECK(peak_of(folder, (data_folder() / "roma").string() + " --memory 64M --threads 16") < 64 * kMiB);
}
#endif

}  // namespace
}  // namespace quire::test
