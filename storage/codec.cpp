#include "storage/codec.h"

#include <lz4.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <mutex>
#include <vector>

#include "storage/invariant.h"
#include "storage/word_coding.h"

namespace quire {
namespace {

constexpr std::size_t kWordBytes = 8;
constexpr std::size_t kChunkWords = kChunkBytes / kWordBytes;
// The bytes after the last whole group end the rest as they are.
constexpr std::size_t kGroupBytes = kGroupWords * kWordBytes;
using FrameSize = std::uint32_t;
// The rest is written here, and the frame of symbols put in front of it.
constexpr std::size_t kRestOffset = sizeof(FrameSize) + ZSTD_COMPRESSBOUND(kChunkWords);

// Symbols are too random for long matches, and short ones cost more time than Huffman's code and save no more.
struct Search {
  int hash_bits, shortest_match;
};
constexpr Search kSymbolSearch = {6, 7};
constexpr Search kTextSearch = {13, 6};

// The header's own fields are covered too. Those of a raw chunk leave the seed as formats 1 and 2 had it.
std::uint64_t chunk_checksum(const ChunkHeader& header, const std::byte* stored, std::uint64_t seed) {
  const std::uint64_t fields =
      static_cast<unsigned>(header.coding) | header.parameter << 8 | std::uint64_t{header.unused} << 16;
  return checksum(stored, header.stored_bytes, seed ^ fields << 32);
}

Codec::Coded with_checksum(ChunkHeader header, std::span<const std::byte> stored, std::uint64_t seed) {
  header.stored_bytes = static_cast<std::uint32_t>(stored.size());
  header.checksum = chunk_checksum(header, stored.data(), seed);
  return {header, stored};
}

}  // namespace

struct Codec::Workspace {
  Workspace() {
    if (!compressor || !expander) throw std::bad_alloc();
  }

  // Zero if the frame does not fit.
  std::size_t deflate(const void* data, std::size_t size, Search search, std::span<std::byte> frame) {
    ZSTD_CCtx_setParameter(compressor.get(), ZSTD_c_compressionLevel, 1);
    ZSTD_CCtx_setParameter(compressor.get(), ZSTD_c_windowLog, 15);  // It also bounds the compressor's buffers.
    ZSTD_CCtx_setParameter(compressor.get(), ZSTD_c_hashLog, search.hash_bits);
    ZSTD_CCtx_setParameter(compressor.get(), ZSTD_c_minMatch, search.shortest_match);
    const std::size_t result = ZSTD_compress2(compressor.get(), frame.data(), frame.size(), data, size);
    if (ZSTD_isError(result) == 0) return result;
    if (ZSTD_getErrorCode(result) == ZSTD_error_memory_allocation) throw std::bad_alloc();
    ZSTD_CCtx_reset(compressor.get(), ZSTD_reset_session_only);
    return 0;
  }

  std::span<const std::byte> code_words(std::span<const std::byte> chunk, const ChunkHeader& header) {
    const std::size_t words = chunk.size() / kGroupBytes * kGroupWords;
    const WordParts start{symbols.data(), &stored[kRestOffset]};
    WordParts end = header.coding == Coding::doubles ? split_doubles(chunk.data(), words, header.parameter, start)
                                                     : split_records(chunk.data(), words, header.parameter, start);
    end.rest = std::copy(chunk.begin() + words * kWordBytes, chunk.end(), end.rest);
    const auto size = static_cast<FrameSize>(deflate(start.symbols, end.symbols - start.symbols, kSymbolSearch,
                                                     std::span(stored).first(kRestOffset - sizeof(FrameSize))));
    ensure(size > 0, "the symbols fit their bound");
    std::byte* first = start.rest - size - sizeof size;
    std::memmove(first + sizeof size, stored.data(), size);
    std::memcpy(first, &size, sizeof size);
    return {first, end.rest};
  }

  bool expand_words(const ChunkHeader& header, std::span<std::byte> chunk) {
    FrameSize size = 0;
    std::memcpy(&size, stored.data(), sizeof size);
    if (sizeof size + size > std::min<std::size_t>(header.stored_bytes, kRestOffset)) return false;
    const std::size_t count =
        ZSTD_decompressDCtx(expander.get(), symbols.data(), symbols.size(), &stored[sizeof size], size);
    if (ZSTD_isError(count) != 0) return false;
    const std::size_t words = chunk.size() / kGroupBytes * kGroupWords;
    const WordParts start{symbols.data(), &stored[sizeof size + size]};
    const WordParts end = header.coding == Coding::doubles ? join_doubles(start, chunk.data(), words, header.parameter)
                                                           : join_records(start, chunk.data(), words, header.parameter);
    const std::span<std::byte> tail = chunk.subspan(words * kWordBytes);
    std::copy_n(end.rest, tail.size(), tail.begin());
    return end.symbols == start.symbols + count && end.rest + tail.size() == stored.data() + header.stored_bytes;
  }

  bool expand(const ChunkHeader& header, std::span<std::byte> chunk) {
    if (header.coding == Coding::doubles || header.coding == Coding::records) return expand_words(header, chunk);
    // No LZ4 block starts like a zstd frame: it would copy from nowhere.
    if (ZSTD_getFrameContentSize(stored.data(), header.stored_bytes) == chunk.size()) {
      return ZSTD_decompressDCtx(expander.get(), chunk.data(), chunk.size(), stored.data(), header.stored_bytes) ==
             chunk.size();
    }
    const int size = static_cast<int>(chunk.size());
    return header.coding == Coding::raw &&
           LZ4_decompress_safe(reinterpret_cast<const char*>(stored.data()), reinterpret_cast<char*>(chunk.data()),
                               static_cast<int>(header.stored_bytes), size) == size;
  }

  std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> compressor{ZSTD_createCCtx(), ZSTD_freeCCtx};
  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> expander{ZSTD_createDCtx(), ZSTD_freeDCtx};
  std::array<std::uint8_t, kChunkWords> symbols{};
  std::array<std::byte, kRestOffset + rest_bound(kChunkWords) + kGroupBytes> stored{};
  std::unique_ptr<Workspace> next_idle;
};

namespace {

struct IdleWorkspaces {
  std::mutex mutex;
  std::unique_ptr<Codec::Workspace> first;
};

// Never destroyed, since a run on another thread may outlive main.
IdleWorkspaces& idle_workspaces() {
  static auto* const idle = new IdleWorkspaces;
  return *idle;
}

}  // namespace

Codec::Codec() {
  IdleWorkspaces& idle = idle_workspaces();
  const std::lock_guard lock(idle.mutex);
  workspace_ = idle.first ? std::move(idle.first) : std::make_unique<Workspace>();
  idle.first = std::move(workspace_->next_idle);
}

Codec::~Codec() {
  IdleWorkspaces& idle = idle_workspaces();
  const std::lock_guard lock(idle.mutex);
  workspace_->next_idle = std::move(idle.first);
  idle.first = std::move(workspace_);
}

Codec::Coded Codec::keep_raw(std::span<const std::byte> chunk, std::uint64_t seed) {
  return with_checksum({}, chunk, seed);
}

Codec::Coded Codec::compress(std::span<const std::byte> chunk, std::uint64_t seed) {
  ensure(chunk.size() <= kChunkBytes, "a chunk fits the workspace");
  if (chunk.empty()) return keep_raw(chunk, seed);
  const WordSample sample = sample_words(chunk.data(), chunk.size() / kWordBytes);
  if (sample.kind != WordSample::Kind::text) {
    const bool doubles = sample.kind == WordSample::Kind::doubles;
    const ChunkHeader header{.coding = doubles ? Coding::doubles : Coding::records, .parameter = sample.parameter};
    const std::span<const std::byte> coded = workspace_->code_words(chunk, header);
    // Records that save less are mostly not aligned to words.
    const std::size_t least_saving = doubles ? 0 : chunk.size() / 16;
    if (coded.size() + least_saving < chunk.size()) return with_checksum(header, coded, seed);
  }
  const std::span<std::byte> frame = std::span(workspace_->stored).first(chunk.size() - 1);
  const std::size_t size = workspace_->deflate(chunk.data(), chunk.size(), kTextSearch, frame);
  return size > 0 ? with_checksum({.coding = Coding::zstd}, frame.first(size), seed) : keep_raw(chunk, seed);
}

std::optional<std::size_t> Codec::read(const File& file, std::uint64_t offset, std::uint64_t seed,
                                       std::span<std::byte> chunk) {
  ChunkHeader header;
  if (!file.read(offset, &header, sizeof header) || header.stored_bytes > std::min(chunk.size(), kChunkBytes))
    return std::nullopt;
  const bool raw = header.coding == Coding::raw && header.stored_bytes == chunk.size();
  std::byte* stored = raw ? chunk.data() : workspace_->stored.data();
  const bool whole = file.read(offset + sizeof header, stored, header.stored_bytes) &&
                     chunk_checksum(header, stored, seed) == header.checksum &&
                     (raw || workspace_->expand(header, chunk));
  return whole ? std::optional(header.stored_bytes) : std::nullopt;
}

}  // namespace quire
