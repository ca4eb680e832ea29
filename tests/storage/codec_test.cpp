#include "storage/codec.h"

#include <doctest/doctest.h>
#include <lz4.h>
#include <zstd.h>

#include <bit>
#include <cmath>
#include <random>

#include "storage/archive.h"
#include "storage/block_store.h"
#include "storage/word_coding.h"
#include "tests/support/files.h"

namespace quire {
namespace {

using Chunk = std::vector<std::byte>;

template <typename T>
Chunk chunk_from(const T& values) {
  const auto bytes = std::as_bytes(std::span(values));
  return {bytes.begin(), bytes.end()};
}

// Entries of either sign over six powers of ten, with this share of the 6 by 6 submatrices zero.
std::vector<double> matrix_values(double zero_share, std::size_t count = 30000) {
  std::mt19937_64 random(1);
  const auto uniform = [&] { return static_cast<double>(random() >> 11) / 0x1p53; };
  std::vector<double> values(count);
  for (std::size_t first = 0; first < count; first += 36) {
    if (uniform() < zero_share) continue;
    for (std::size_t i = first; i < std::min(first + 36, count); ++i)
      values[i] = (uniform() - 0.5) * std::pow(10, -6 * uniform());
  }
  return values;
}

// Like rays: a rising id, two measured values and two sigmas.
Chunk ray_records() {
  std::mt19937_64 random(2);
  std::vector<std::uint64_t> words;
  for (std::uint64_t id = 1000000; words.size() < 30000; id += random() % 50) {
    const auto measured = [&] { return std::bit_cast<std::uint64_t>(static_cast<double>(random() % 40000000) / 1e4); };
    const auto sigma = std::bit_cast<std::uint64_t>(0.3);
    words.insert(words.end(), {id, measured(), measured(), sigma, sigma});
  }
  return chunk_from(words);
}

Chunk csv_text() {
  std::string text;
  for (int row = 0; text.size() < 200000; ++row) text += "image-" + std::to_string(row / 40) + ".jpg,point,0.25\n";
  return chunk_from(text);
}

struct StoredChunk {
  explicit StoredChunk(const Chunk& chunk) : original(chunk) {
    Codec codec;
    const Codec::Coded coded = codec.compress(chunk, kSeed);
    coding = coded.header.coding;
    bytes = to_bytes(coded.header).append(reinterpret_cast<const char*>(coded.bytes.data()), coded.bytes.size());
  }

  std::optional<Chunk> read_back(const std::string& stored, std::uint64_t seed = kSeed) const {
    test::write_file(folder / "chunk", stored);
    Chunk found(original.size(), std::byte{0x55});
    return Codec().read(File(folder / "chunk", File::Mode::read), 0, seed, found) ? std::optional(found) : std::nullopt;
  }
  bool intact() const { return read_back(bytes) == original; }
  double ratio() const { return static_cast<double>(bytes.size()) / static_cast<double>(original.size()); }

  static constexpr std::uint64_t kSeed = 7;
  test::Scratch folder{test::Scratch::Place::memory};
  Chunk original;
  Coding coding;
  std::string bytes;
};

TEST_CASE("each kind of page gets the coding that suits it, and shrinks as its entropy allows") {
  const auto check = [](const Chunk& chunk, Coding coding, double ratio) {
    const StoredChunk stored(chunk);
    CHECK(stored.coding == coding);
    CHECK(stored.ratio() < ratio);
    CHECK(stored.intact());
  };
  check(chunk_from(matrix_values(0)), Coding::doubles, 0.92);    // 56 bits of noise, and 2 of sign and magnitude.
  check(chunk_from(matrix_values(0.8)), Coding::doubles, 0.25);  // A fifth of that, and the groups at its edges.
  check(Chunk(kChunkBytes), Coding::doubles, 0.001);
  check(ray_records(), Coding::records, 0.45);  // 16 measured bytes and 1 of the id, out of 40.
  check(csv_text(), Coding::zstd, 0.05);
}

TEST_CASE("chunks of every length keep every bit, also of doubles that are no ordinary numbers") {
  std::vector<double> values = matrix_values(0.3, kChunkBytes / sizeof(double));
  using Limits = std::numeric_limits<double>;
  const std::array odd = {-0.0, Limits::denorm_min(), Limits::max(), -Limits::infinity(), Limits::quiet_NaN(), 1e-200,
                          -1e40};
  for (std::size_t i = 0; i < values.size(); i += 101) values[i] = odd[i % odd.size()];
  CHECK(StoredChunk(chunk_from(values)).coding == Coding::doubles);
  for (const Chunk& whole : {chunk_from(values), ray_records(), csv_text()}) {
    for (std::size_t size = 0; size < whole.size(); size += size < 200 ? 1 : size / 3)
      REQUIRE(StoredChunk({whole.data(), whole.data() + size}).intact());
    CHECK(StoredChunk(whole).intact());
  }
}

TEST_CASE("doubles are coded alike on every processor") {
  std::vector<double> values = matrix_values(0.3, 8000);
  for (std::size_t top = 0; top < 256; ++top) values[top * 31] = std::bit_cast<double>(top << 56 | 12345);
  const Chunk chunk = chunk_from(values);
  const auto split = [&](Instructions instructions) {
    std::pair parts{std::vector<std::uint8_t>(values.size()), Chunk(rest_bound(values.size()))};
    const WordParts start{parts.first.data(), parts.second.data()};
    const WordParts end = split_doubles(chunk.data(), values.size(), 0x3e, start, instructions);
    Chunk joined(chunk.size());
    join_doubles(start, joined.data(), values.size(), 0x3e, instructions);
    CHECK((joined == chunk));
    parts.first.resize(end.symbols - start.symbols);
    parts.second.resize(end.rest - start.rest);
    return parts;
  };
  CHECK((split(Instructions::best) == split(Instructions::portable)));
}

TEST_CASE("any flipped bit, cut or wrong place of a coded chunk is noticed") {
  std::mt19937 random(3);
  for (const Chunk& chunk : {chunk_from(matrix_values(0.3)), ray_records(), csv_text()}) {
    const StoredChunk stored({chunk.begin(), chunk.begin() + 20000});
    for (std::size_t trial = 0; trial < 400; ++trial) {
      const std::size_t bit = trial < 8 * sizeof(ChunkHeader) ? trial : random() % (8 * stored.bytes.size());
      std::string damaged = stored.bytes;
      damaged[bit / 8] = static_cast<char>(damaged[bit / 8] ^ 1 << bit % 8);
      REQUIRE_FALSE(stored.read_back(damaged).has_value());
    }
    CHECK_FALSE(stored.read_back(stored.bytes.substr(0, stored.bytes.size() - 1)).has_value());
    CHECK_FALSE(stored.read_back(stored.bytes, StoredChunk::kSeed + 1).has_value());
  }
}

TEST_CASE("chunks as the work folders of formats 1 and 2 hold them read back") {
  const StoredChunk stored(ray_records());
  const Chunk& chunk = stored.original;
  const auto* text = reinterpret_cast<const char*>(chunk.data());
  const int size = static_cast<int>(chunk.size());
  std::string zstd(size, '\0'), lz4(size, '\0');
  zstd.resize(ZSTD_compress(zstd.data(), size, text, size, -1));
  lz4.resize(LZ4_compress_default(text, lz4.data(), size, size));
  for (const std::string& body : {zstd, lz4, std::string(text, size)}) {
    const std::uint64_t sum = checksum(body.data(), body.size(), StoredChunk::kSeed);
    CHECK((stored.read_back(to_bytes(sum, std::uint64_t{body.size()}) + body) == chunk));
  }
}

TEST_CASE("the store counts a block's bytes before and after compression") {
  const test::Scratch folder;
  BlockStore store(folder.path());
  const Chunk block = chunk_from(matrix_values(0, 400000));
  store.write("a", 0, block, Packing::compressed);
  CHECK(store.bytes_before_compression() == block.size());
  CHECK(store.bytes_stored() > block.size() * 7 / 8);
  CHECK(store.bytes_stored() < block.size() * 92 / 100);
  CHECK(store.disk_bytes() < block.size() * 95 / 100);
}

}  // namespace
}  // namespace quire
