#include <doctest/doctest.h>

#include <algorithm>
#include <fstream>
#include <random>

#include "storage/codec.h"
#include "storage/external_sorter.h"
#include "storage/folder_lock.h"
#include "storage/machine.h"
#include "storage/page_loader.h"
#include "storage/page_stream.h"
#include "storage/units.h"
#include "tests/support/files.h"
#include "tests/support/uncached_pager.h"

namespace quire {
namespace {

std::vector<std::byte> noise(std::size_t size, unsigned seed, int values = 256) {
  std::mt19937 random(seed);
  std::vector<std::byte> bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(random() % values);
  return bytes;
}

std::vector<std::byte> block_of(BlockStore& store, const std::string& table, std::uint64_t block) {
  std::vector<std::byte> bytes(store.size(table, block).value());
  store.read(table, block, bytes);
  return bytes;
}

std::filesystem::path only_segment(const test::Scratch& folder) {
  for (const auto& entry : std::filesystem::directory_iterator(folder.path())) {
    if (entry.path().extension() == ".mdb") return entry.path();
  }
  return {};
}

TEST_CASE("blocks of every size read back, and compression is used only where it pays") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  for (const std::size_t size : {0UL, 1UL, 4080UL, 262112UL, 262113UL, 3000000UL}) {
    store.write("noise", size, noise(size, 1), Packing::compressed);
    CHECK(block_of(store, "noise", size) == noise(size, 1));
  }
  const std::uint64_t before = store.bytes_written();
  store.write("plain", 0, noise(600000, 2, 1), Packing::compressed);
  CHECK(store.bytes_written() - before < 20000);
  CHECK(block_of(store, "plain", 0) == noise(600000, 2, 1));
}

TEST_CASE("a store returns to its last commit, whatever came after") {
  const test::Scratch folder;
  test::write_file(folder / "notes.txt", "mine");
  {
    BlockStore store(folder.path());
    store.write("a", 0, noise(9000, 1), Packing::raw);
    store.write("b", 0, noise(9000, 2), Packing::raw);
    store.commit("state");
    store.write("a", 0, noise(9000, 3), Packing::raw);
    store.write("a", 1, noise(9000, 4), Packing::raw);
    store.drop("b");
  }
  BlockStore store(folder.path());
  CHECK(store.restore().value() == "state");
  CHECK(block_of(store, "a", 0) == noise(9000, 1));
  CHECK(block_of(store, "b", 0) == noise(9000, 2));
  CHECK_FALSE(store.size("a", 1));
  store.destroy();
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path()), {}) == 1);
}

TEST_CASE("rewriting blocks does not grow the store") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  const auto bytes = noise(kMiB, 1);
  for (int round = 0; round < 64; ++round) store.write("a", round % 8, bytes, Packing::raw);
  CHECK(store.disk_bytes() < 12 * kMiB);
  // Compressed chunks differ in size, so a freed place seldom fits the next exactly.
  store.drop("a");
  for (int round = 0; round < 400; ++round)
    store.write("b", round % 8, std::span(bytes).first((150 + round * 37 % 100) * kKiB), Packing::raw);
  CHECK(store.disk_bytes() < 4 * kMiB);
}

TEST_CASE("no flipped byte or truncation gives wrong data") {
  const test::Scratch folder;
  {
    BlockStore store(folder.path());
    for (int block = 0; block < 4; ++block) store.write("a", block, noise(8000, block), Packing::raw);
    store.commit("");
  }
  const std::filesystem::path segment = only_segment(folder);
  const std::string whole = test::read_file(segment);
  std::mt19937 random(7);
  int detected = 0;
  for (int trial = 0; trial < 300; ++trial) {
    std::string damaged = whole;
    // LMDB's own pointers are at the starts and ends of pages.
    const std::size_t page = random() % (whole.size() / 4096) * 4096;
    damaged[page + (trial % 2 == 0 ? random() % 160 : 4095 - random() % 160)] ^= 1 << random() % 8;
    if (trial % 10 == 0) damaged.resize(page);
    test::write_file(segment, damaged);
    BlockStore store(folder.path());
    store.restore();
    try {
      for (int block = 0; block < 4; ++block) REQUIRE(block_of(store, "a", block) == noise(8000, block));
    } catch (const DamagedStore& damage) {
      CHECK(damage.table == "a");
      ++detected;
    }
  }
  CHECK(detected > 200);
}

#ifndef __SANITIZE_ADDRESS__  // The sanitizer keeps freed memory.
TEST_CASE("the pager keeps the process under its ceiling") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  MemoryBudget budget(resident_bytes() + 40 * kMiB);
  Pager pager(store, budget);
  Table& table = pager.table("a");
  const auto size_of = [](int index) { return (index % 5 + 1) * 700 * kKiB; };
  for (int index = 0; index < 30; ++index) {
    const Page page = table.create(index, size_of(index));
    std::fill_n(page.data<int>(), page.size() / sizeof(int), index);
    REQUIRE(resident_bytes() < budget.limit());
  }
  CHECK(store.bytes_before_compression() > 20 * kMiB);
  for (int index = 0; index < 30; ++index) {
    const Page page = table.read(index);
    CHECK(page.size() == size_of(index));
    CHECK(page.as<int>().back() == index);
  }
  CHECK_THROWS_AS(budget.allocate(41 * kMiB), StorageError);
}
#endif

TEST_CASE("threads that allocate at once get all that fits") {
  for (int round = 0; round < 10; ++round) {
    MemoryBudget budget(resident_bytes() + 108 * kMiB);
    std::vector<std::future<Buffer>> buffers(3);
    for (auto& buffer : buffers) buffer = std::async(std::launch::async, [&] { return budget.allocate(32 * kMiB); });
    for (auto& buffer : buffers) buffer.wait();
    for (auto& buffer : buffers) CHECK_NOTHROW(buffer.get());
  }
}

TEST_CASE("a loader brings whole pages and tails, and passes on what its thread throws") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  MemoryBudget budget(resident_bytes() + 40 * kMiB);
  Pager pager(store, budget);
  Table& table = pager.table("a");
  constexpr std::size_t kBytes = 700 * kKiB, kTail = 600 * kKiB;
  std::vector<WantedPage> pages(8);
  for (unsigned index = 0; index < pages.size(); ++index) {
    store.write("a", 7 - index, noise(kBytes, 7 - index), Packing::raw);
    pages[index].index = index;
    pages[index].bytes = kBytes;
    if (index % 2 == 1) pages[index].first_byte = kTail;
  }
  PageLoader loader(table, pages);
  loader.start();
  loader.help();
  loader.finish();
  for (const WantedPage& page : pages) {
    const std::vector<std::byte> expected = noise(kBytes, static_cast<unsigned>(page.index));
    const std::size_t first = page.first_byte.value_or(0);
    CHECK(std::equal(&expected[first], expected.data() + kBytes, page.data<std::byte>() + first));
  }

  WantedPage absent;
  absent.index = 8;
  PageLoader failing(table, {&absent, 1});
  failing.start();
  CHECK_THROWS_AS(failing.finish(), StorageError);
}

struct Record {
  static constexpr std::size_t kStoredBytes = 16;

  std::uint64_t key;
  std::uint64_t sequence;
  bool operator==(const Record&) const = default;
};

TEST_CASE("the external sort is stable, through several merges and a restart of the reader") {
  test::UncachedPager uncached;
  Pager& pager = uncached.pager;
  Table& table = pager.table("sort");
  ExternalSorter sorter(pager, table);
  std::mt19937_64 random(3);
  std::vector<Record> expected;
  for (std::uint64_t i = 0; i < 30000; ++i) {
    expected.push_back({random() % 500 * 0x0101010101010101ULL, i});
    std::memcpy(sorter.add(expected.back().key, sizeof(Record) + random() % 40), &expected.back(), sizeof(Record));
    if (i % 50 == 0) sorter.flush();
  }
  std::stable_sort(expected.begin(), expected.end(), [](const Record& a, const Record& b) { return a.key < b.key; });
  std::vector<Record> sorted;
  SortedRuns runs = sorter.finish();
  for (const std::size_t stop : {12345UL, 99999UL}) {
    SortedReader reader(table, runs);
    while (reader.next() && sorted.size() < stop) sorted.push_back(reader.as<Record>());
    runs = reader.remaining();
  }
  CHECK(sorted == expected);
}

TEST_CASE("a long run is sorted in parts, and is stable whichever part goes first") {
  test::UncachedPager uncached;
  Table& table = uncached.pager.table("sort");
  ExternalSorter sorter(uncached.pager, table, {}, [](std::size_t count, const auto& task) {
    while (count-- > 0) task(count, 0);
  });
  std::mt19937_64 random(4);
  std::vector<Record> expected, sorted;
  for (std::uint64_t i = 0; i < 150000; ++i) {
    expected.push_back({random() % 5000 * 0x10001, i});
    std::memcpy(sorter.add(expected.back().key, sizeof(Record)), &expected.back(), sizeof(Record));
  }
  std::ranges::stable_sort(expected, {}, &Record::key);
  for (SortedReader reader(table, sorter.finish()); reader.next();) sorted.push_back(reader.as<Record>());
  CHECK((sorted == expected));
}

TEST_CASE("structures survive a trip through pages") {
  test::UncachedPager uncached;
  Pager& pager = uncached.pager;
  const std::map<std::string, std::vector<double>> saved = {{"a", std::vector<double>(100000, 1.5)}, {"", {}}};
  save_to(pager.table("a"), saved, std::optional<int>(4));
  std::map<std::string, std::vector<double>> loaded;
  std::optional<int> number;
  load_from(pager.table("a"), loaded, number);
  CHECK(loaded == saved);
  CHECK(number.value() == 4);
}

TEST_CASE("a folder has one holder at a time") {
  const test::Scratch folder;
  auto first = FolderLock::try_lock(folder.path());
  REQUIRE(first);
  CHECK(FolderLock::is_locked(folder.path()));
  CHECK_FALSE(FolderLock::try_lock(folder.path()));
  first.reset();
  CHECK_FALSE(FolderLock::is_locked(folder.path()));
  CHECK(FolderLock::try_lock(folder.path()));
}

}  // namespace
}  // namespace quire
