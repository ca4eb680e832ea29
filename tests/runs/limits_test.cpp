// The ceiling under awkward input, refusals that name what works, and the limits of batch systems.
#include <fmt/format.h>
#include <zstd.h>

#include "tests/runs/program.h"

#ifndef __SANITIZE_ADDRESS__  // The sanitizer keeps freed memory, and maps terabytes.
namespace quire::test {
namespace {

// The number that follows these words.
std::uint64_t named_after(const std::string& words, const std::string& output) {
  const std::size_t at = output.find(words);
  REQUIRE_MESSAGE(at != std::string::npos, output);
  return std::stoull(output.substr(at + words.size()));
}

// It is refused under the low ceiling without breaking it, and succeeds under the one that it names.
std::uint64_t check_first_refusal(const Scratch& folder, const std::string& arguments, std::uint64_t low) {
  const std::string output = expect(
      folder, fmt::format("/usr/bin/time -q -f %M -o peak quire adjust -o out {} --memory {}M", arguments, low), 1);
  if (low >= 48) CHECK(std::stoull(read_file(folder / "peak")) * kKiB < low * kMiB);
  const std::uint64_t named = named_after("at least --memory ", output);
  CHECK(peak_of(folder, fmt::format("{} --memory {}M", arguments, named)) < named * kMiB);
  return named;
}

void write_levelling_line(const Scratch& folder, int points, const std::string& stem) {
  std::string rows = "from,to,height_difference,sigma\n";
  for (int i = 0; i < points; ++i)
    rows += fmt::format("{0}{1},{0}{2},{3},0.001\n", stem, i, i + 1, i % 2 == 0 ? 1 : -1);
  std::filesystem::create_directories(folder / "in");
  write_file(folder / "in/height_differences.csv", rows + fmt::format("{0}0,{0}2,0.001,0.001\n", stem));
  write_file(folder / "in/points.csv", fmt::format("point,x,y,z,sigma_x,sigma_y,sigma_z\n{}0,0,0,0,0,0,0\n", stem));
}

// Puts 1,000 bytes before every id of the project in `in`.
constexpr const char* kLengthenIds = R"(stem=$(printf '%01000d' 0 | tr 0 x) &&
    sed -i "2,\$s/^/$stem/" in/images.csv in/points.csv &&
    sed -i "2,\$s/^\([^,]*\),/$stem\1,$stem/" in/observations.csv)";

// As `zstd --long=30` does from a pipe, where it cannot know that less would do.
void compress_with_long_window(const std::filesystem::path& file) {
  const std::string text = read_file(file);
  const std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> context(ZSTD_createCCtx(), ZSTD_freeCCtx);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_compressionLevel, 1);
  ZSTD_CCtx_setParameter(context.get(), ZSTD_c_windowLog, 30);
  std::string frame(ZSTD_compressBound(text.size()), '\0');
  ZSTD_inBuffer in{text.data(), text.size(), 0};
  ZSTD_outBuffer out{frame.data(), frame.size(), 0};
  ZSTD_compressStream2(context.get(), &out, &in, ZSTD_e_continue);
  REQUIRE(ZSTD_compressStream2(context.get(), &out, &in, ZSTD_e_end) == 0);
  write_file(file.string() + ".zst", frame.substr(0, out.pos));
  std::filesystem::remove(file);
}

TEST_CASE("the first refusal of a long levelling line names a ceiling that works, and not an extravagant one") {
  const Scratch folder;
  write_levelling_line(folder, 40000, "p");
  const std::uint64_t named = check_first_refusal(folder, "in --threads 4", 48);
  CHECK(named < 2 * named_after("at least --memory ", expect(folder, "quire plan in --threads 4", 0)));
  check_first_refusal(folder, "in --threads 4", 8);
  expect(folder, "quire adjust in -o none --memory 8M", 1);
  CHECK_FALSE(std::filesystem::exists(folder / "none"));
}

TEST_CASE("ids of 1,000 bytes do not break the ceiling") {
  const Scratch folder;
  SUBCASE("of points and images") {
    expect(folder, std::string("quire simulate block --images 40 --points 8000 -o in && ") + kLengthenIds, 0);
    CHECK(peak_of(folder, "in --memory 56M") < 56 * kMiB);
  }
  SUBCASE("of survey points, which stay in memory") {
    write_levelling_line(folder, 20000, std::string(1000, 'x'));
    check_first_refusal(folder, "in", 56);
  }
}

TEST_CASE("a file from zstd --long=30 is read, and its window counts against the ceiling as it fills") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 9 --points 80 -o in && quire adjust in -o plain", 0);
  const std::string rays = read_file(folder / "in/observations.csv");
  compress_with_long_window(folder / "in/observations.csv");
  CHECK(peak_of(folder, "in --memory 56M") < 56 * kMiB);
  CHECK((tables_in(folder / "out") == tables_in(folder / "plain")));

  std::string comments;
  while (comments.size() < 64 * kMiB) comments += "# " + std::string(4000, '-') + "\n";
  write_file(folder / "in/observations.csv", rays + comments);
  compress_with_long_window(folder / "in/observations.csv");
  expect(folder, "quire adjust in -o out --memory 56M", 1, {"observations.csv.zst", "--long"});
  check_first_refusal(folder, "in", 56);
}

TEST_CASE("a paged run fits 2 GB of address space and 128 descriptors, and a lower limit is named") {
  const Scratch folder;
  expect(folder, "quire simulate globe --points 30000 -o in && quire adjust in -o free --memory 64M", 0);
  const auto under = [](std::uint64_t kibibytes, const std::string& options) {
    return fmt::format("ulimit -n 128; ulimit -v {}; timeout 120 quire adjust in -o out {}", kibibytes, options);
  };
  expect(folder, under(2000000, "--memory 64M --threads 16 --checkpoint-every 0.1"), 0);
  CHECK((tables_in(folder / "out") == tables_in(folder / "free")));
  expect(folder, under(2000000, "--memory 8G"), 0, {"ulimit -v 2000000", "ceiling of"});
  const std::string output = expect(folder, under(200000, "--memory 64M"), 1, {"ulimit -v 200000"});
  expect(folder, under(named_after("at least ulimit -v ", output), "--memory 64M"), 0);
}

}  // namespace
}  // namespace quire::test
#endif
