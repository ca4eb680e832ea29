// Runs of many hours, beside others, within what a shared machine allows.
#include <doctest/doctest.h>
#include <sys/resource.h>

#include <future>

#include "storage/ceiling.h"
#include "storage/machine.h"
#include "storage/pager.h"
#include "tests/support/files.h"

namespace quire {
namespace {

std::ptrdiff_t open_descriptors() { return std::distance(std::filesystem::directory_iterator("/proc/self/fd"), {}); }

std::size_t mapped_bytes() { return std::stoull(test::read_file("/proc/self/statm")) * system_page_bytes(); }

class DescriptorLimit {
 public:
  explicit DescriptorLimit(rlim_t most) {
    getrlimit(RLIMIT_NOFILE, &before_);
    const rlimit lower{most, before_.rlim_max};
    REQUIRE(setrlimit(RLIMIT_NOFILE, &lower) == 0);
  }
  ~DescriptorLimit() { setrlimit(RLIMIT_NOFILE, &before_); }

 private:
  rlimit before_{};
};

TEST_CASE("2,000 checkpoints under a limit of 128 descriptors keep descriptors and memory flat") {
  constexpr std::uint64_t kCheckpoints = 2000, kWarm = 200;
  const DescriptorLimit limit(128);
  const test::Scratch folder(test::Scratch::Place::memory);
  const auto block = [](std::uint64_t number) { return std::vector<std::uint64_t>(600, number); };
  const auto holds = [&](BlockStore& store, std::uint64_t number) {
    std::vector<std::uint64_t> found(600);
    store.read("growing", number, std::as_writable_bytes(std::span(found)));
    return found == block(number);
  };
  BlockStore store(folder.path());
  std::ptrdiff_t descriptors = 0;
  [[maybe_unused]] std::size_t resident = 0, mapped = 0;
  // Each checkpoint leaves a segment that stays in use to the end, as in a stage of many hours.
  for (std::uint64_t number = 0; number < kCheckpoints; ++number) {
    const std::vector<std::uint64_t> words = block(number);
    store.write("growing", number, std::as_bytes(std::span(words)), Packing::compressed);
    store.write("state", 0, std::as_bytes(std::span(words)), Packing::compressed);
    store.commit("");
    REQUIRE(holds(store, number * 7919 % (number + 1)));
    if (number == kWarm) descriptors = open_descriptors(), resident = resident_bytes(), mapped = mapped_bytes();
  }
  MESSAGE("descriptors ", descriptors, " then ", open_descriptors(), "; resident ", size_text(resident), " then ",
          size_text(resident_bytes()));
  CHECK(open_descriptors() <= descriptors + 1);
#ifndef __SANITIZE_ADDRESS__  // The sanitizer keeps freed memory.
  // What remains is the list of the blocks and their files.
  CHECK(resident_bytes() < resident + 2 * kKiB * kCheckpoints);
  CHECK(mapped_bytes() < mapped + 2 * kKiB * kCheckpoints);
#endif

  BlockStore continued(folder.path());
  continued.restore();
  for (std::uint64_t number = 0; number < kCheckpoints; ++number) REQUIRE(holds(continued, number));
}

TEST_CASE("a segment's map grows with its file, and what was written before is still found") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  std::vector<std::uint64_t> words(kMiB / 8), found(words.size());
  [[maybe_unused]] const std::size_t mapped = mapped_bytes();
  for (std::uint64_t number = 0; number < 40; ++number) {
    words.back() = number;
    store.write("a", number, std::as_bytes(std::span(words)), Packing::raw);
  }
#ifndef __SANITIZE_ADDRESS__
  CHECK(mapped_bytes() < mapped + 80 * kMiB);
#endif
  for (std::uint64_t number = 0; number < 40; ++number) {
    store.read("a", number, std::as_writable_bytes(std::span(found)));
    CHECK(found.back() == number);
  }
}

TEST_CASE("available memory honours memory.max and memory.high of every enclosing group") {
  const test::Scratch root;
  const auto put = [&](const std::string& file, const std::string& text) {
    std::filesystem::create_directories((root / file).parent_path());
    test::write_file(root / file, text + "\n");
  };
  const auto megabytes = [](std::size_t count) { return std::to_string(count * kMiB); };
  put("proc/meminfo", "MemTotal: 16777216 kB\nMemAvailable: 8388608 kB");
  put("proc/self/cgroup", "0::/batch/job:7");
  const std::string batch = "sys/fs/cgroup/batch/", job = batch + "job:7/";
  put(job + "memory.max", "max");
  put(job + "memory.high", "max");
  put(job + "memory.stat", "anon " + megabytes(100) + "\nfile " + megabytes(900));
  CHECK(available_memory_bytes(root.path()) == 8 * kGiB);
  put(job + "memory.max", megabytes(2000));
  CHECK(available_memory_bytes(root.path()) == 1900 * kMiB);
  put(job + "memory.high", megabytes(1000));
  CHECK(available_memory_bytes(root.path()) == 900 * kMiB);
  put(batch + "memory.high", megabytes(3000));
  put(batch + "memory.stat", "anon " + megabytes(2600));
  CHECK(available_memory_bytes(root.path()) == 400 * kMiB);

  put("proc/self/cgroup", "4:memory:/old");
  put("sys/fs/cgroup/memory/old/memory.limit_in_bytes", megabytes(512));
  CHECK(available_memory_bytes(root.path()) == 512 * kMiB);
}

#ifndef __SANITIZE_ADDRESS__
TEST_CASE("a budget that holds all it may takes nothing from another, and both stay under the sum") {
  const std::size_t limit = resident_bytes() + 48 * kMiB;
  MemoryBudget first(limit);
  const Buffer held = first.allocate(first.available() - kMiB);
  MemoryBudget second(limit);
  CHECK(second.available() > 40 * kMiB);
  const Buffer also_held = second.allocate(second.available() - kMiB);
  CHECK(resident_bytes() < 2 * limit);
  CHECK_THROWS_AS(second.allocate(8 * kMiB), CeilingTooLow);
}

TEST_CASE("what a budget said was available can still be had after another run has ended") {
  const std::vector<char> hosts_data(64 * kMiB, 1);
  const std::size_t limit = resident_bytes() + 16 * kMiB;
  MemoryBudget staying(limit);
  MemoryBudget leaving(limit);
  const std::size_t promised = staying.available();
  CHECK(promised > 32 * kMiB);
  leaving.retire();
  CHECK_NOTHROW(staying.allocate(promised - kMiB));
  CHECK(staying.available() < 16 * kMiB);
}
#endif

}  // namespace
}  // namespace quire
