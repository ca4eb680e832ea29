// A chunk as it lies in LMDB: checksum, stored size, then the bytes, raw or as an LZ4 block.
#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "storage/file.h"

namespace quire {

struct ChunkHeader {
  std::uint64_t checksum = 0;
  std::uint64_t stored_bytes = 0;  ///< Less than the chunk's own size if it is compressed.
};

/// With both headers, a whole chunk fills 64 pages of 4 KiB exactly. Equal sizes let LMDB reuse freed space.
inline constexpr std::size_t kChunkBytes = 256 * 1024 - 16 - sizeof(ChunkHeader);

/// The LZ4 block in `frame` if it saves an eighth or more, else the chunk itself.
std::span<const std::byte> compress_chunk(std::span<const std::byte> chunk, std::vector<std::byte>& frame);

/// False if the bytes at `offset` are not the chunk that was written with this seed.
bool read_chunk(const File& file, std::uint64_t offset, std::uint64_t seed, std::span<std::byte> chunk,
                std::uint64_t& stored_bytes);

}  // namespace quire
