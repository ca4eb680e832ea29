// A chunk as it lies in LMDB: a header, then its bytes in the coding that suits them.
#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "storage/file.h"

namespace quire {

/// Work folders hold these numbers.
enum class Coding : std::uint8_t {
  raw,      ///< If it is shorter than the chunk, it is a zstd frame of format 1 or an LZ4 block of format 2.
  zstd,     ///< One frame, for text and whatever has no structure in words.
  doubles,  ///< These two are the size of a zstd frame of symbols, that frame, and the rest; see word_coding.h.
  records,
};

struct ChunkHeader {
  static constexpr std::size_t kStoredBytes = 16;

  std::uint64_t checksum = 0;
  std::uint32_t stored_bytes = 0;
  Coding coding = Coding::raw;
  std::uint8_t parameter = 0;  ///< See WordSample.
  std::uint16_t unused = 0;
};

/// With its header and one of LMDB 0.9, a raw chunk fills 64 pages of 4 KiB. Work folders rely on this size.
inline constexpr std::size_t kChunkBytes = 256 * 1024 - 16 - sizeof(ChunkHeader);

/// Codes one chunk at a time. Its workspace comes from a pool of the process, so making one is cheap.
class Codec {
 public:
  /// What the pool grows by for each thread that codes.
  static constexpr std::size_t kWorkspaceBytes = std::size_t{640} * 1024;

  struct Coded {
    ChunkHeader header;
    std::span<const std::byte> bytes;  ///< In the workspace until the next call, or the chunk itself.
  };

  Codec();
  ~Codec();

  /// The seed makes the checksum one of this place in the store. A chunk stays raw if coding would not shorten it.
  Coded compress(std::span<const std::byte> chunk, std::uint64_t seed);
  static Coded keep_raw(std::span<const std::byte> chunk, std::uint64_t seed);

  /// Returns the stored size, or nothing if the bytes at `offset` are not the chunk that was written with this seed.
  std::optional<std::size_t> read(const File& file, std::uint64_t offset, std::uint64_t seed,
                                  std::span<std::byte> chunk);

  struct Workspace;

 private:
  std::unique_ptr<Workspace> workspace_;
};

}  // namespace quire
