// The order in which results become durable, and a run that ends in the middle of that.
#include <dlfcn.h>
#include <doctest/doctest.h>

#include <algorithm>
#include <fstream>

#include "tests/support/results.h"

namespace {

// Sees each fsync and rename of this program beforehand, and may make it fail.
std::function<bool(const std::string& call)> allow_call;

template <typename... Arguments>
int pass_on_call(const char* name, const std::filesystem::path& path, Arguments... arguments) {
  if (allow_call && !allow_call(name + (" " + std::filesystem::weakly_canonical(path).string())))
    return errno = EIO, -1;
  return reinterpret_cast<int (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
extern "C" int fsync(int descriptor) {
  return pass_on_call("fsync", "/proc/self/fd/" + std::to_string(descriptor), descriptor);
}
extern "C" int rename(const char* from, const char* to) noexcept { return pass_on_call("rename", to, from, to); }
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

namespace quire::test {
namespace {

// A BAL problem, so that the results have a folder `model`.
struct PublishedRun {
  PublishedRun() {
    run_shell("quire simulate block --images 9 --points 80 --format bal -o in", folder.path());
    options.ply = true;
    options.threads = 1;
    options.checkpoint_every = 0;
    options.on_warning = [this](std::string_view text) { warnings += text; };
    allow_call = [this](const std::string& call) { return calls.push_back(call), true; };
    run();
  }
  ~PublishedRun() { allow_call = nullptr; }

  Summary run() const { return run_adjustment(folder / "in/problem.txt", out, options); }
  // The first such call from `from` on, or the number of calls.
  std::size_t find(const std::string& name, const std::filesystem::path& path, std::size_t from = 0) const {
    return std::find(calls.begin() + from, calls.end(), name + " " + path.string()) - calls.begin();
  }

  Scratch folder{Scratch::Place::memory};
  std::filesystem::path out = std::filesystem::canonical(folder.path()) / "out";
  Options options = test_options();
  std::vector<std::string> calls;
  std::string warnings;
};

TEST_CASE("every result, and its name in its folder, is on the disk before summary.json appears") {
  const PublishedRun run;
  const std::size_t summary = run.find("rename", run.out / "summary.json");
  REQUIRE(summary < run.calls.size());
  CHECK(run.find("fsync", run.out, summary) < run.calls.size());
  int in_model = 0;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(run.out)) {
    const std::filesystem::path name = entry.path().lexically_relative(run.out);
    if (!entry.is_regular_file() || *name.begin() == ".quire") continue;
    CAPTURE(name);
    const std::size_t moved = run.find("rename", entry.path());
    CHECK(run.find("fsync", run.out / ".quire/draft" / name) < moved);
    if (name == "summary.json") continue;
    CHECK(run.find("fsync", entry.path().parent_path(), moved) < summary);
    CHECK(run.find("fsync", run.out, moved) < summary);
    in_model += *name.begin() == "model";
  }
  CHECK(in_model > 0);
}

TEST_CASE("a checkpoint names only segments that are on the disk") {
  const PublishedRun run;
  const std::filesystem::path work = run.out / "work";
  const std::size_t first = run.find("rename", work / "quire.checkpoint");
  const std::size_t segment = run.find("fsync", work / "quire-000000.mdb");
  REQUIRE(first < run.calls.size());
  CHECK(run.find("fsync", work, segment) < first);
  CHECK(run.find("fsync", work / "quire.checkpoint.new") < first);
  CHECK(run.calls.at(first + 1) == "fsync " + work.string());
}

TEST_CASE("a run that ends while it writes or publishes the results is continued without talk of damage") {
  PublishedRun run;
  const auto expected = tables_in(run.out);
  const std::string cloud = read_file(run.out / "points.ply");
  const std::size_t first = run.find("fsync", run.out / ".quire/draft/points.csv");
  const std::size_t total = run.calls.size();
  REQUIRE(first + 20 < total);
  for (std::size_t at = first; at < total; ++at) {
    CAPTURE(run.calls[at]);
    std::filesystem::remove_all(run.out);
    // The status file is written by the clock, so its calls do not count.
    const auto counted = [](const std::string& call) { return !call.ends_with("/status"); };
    if (!counted(run.calls[at])) continue;
    allow_call = [&, left = std::count_if(run.calls.begin(), run.calls.begin() + at, counted)](
                     const std::string& call) mutable { return !counted(call) || left-- > 0; };
    CHECK_THROWS_AS(run.run(), MachineError);
    allow_call = nullptr;
    CHECK(run.run().resumed);
    REQUIRE(run.warnings.find("damaged") == std::string::npos);
    CHECK((tables_in(run.out) == expected));
    CHECK((read_file(run.out / "points.ply") == cloud));
  }
}

TEST_CASE("input that changes while the results are written, and is put back, gives whole tables") {
  PublishedRun run;
  const auto expected = tables_in(run.out);
  const std::filesystem::path input = run.folder / "in/problem.txt";
  const std::string text = read_file(input);
  std::filesystem::remove_all(run.out);
  run.options.checkpoint_every = 1000;
  allow_call = [&](const std::string& call) {
    if (call.ends_with("draft/images.csv")) std::ofstream(input, std::ios::app) << "\n";
    return true;
  };
  CHECK_THROWS_AS(run.run(), InputError);
  allow_call = nullptr;
  write_file(input, text);
  CHECK(run.run().resumed);
  CHECK((tables_in(run.out) == expected));
}

}  // namespace
}  // namespace quire::test
