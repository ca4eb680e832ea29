#include "storage/codec.h"

#include <zstd.h>

namespace quire {

std::span<const std::byte> compress_chunk(std::span<const std::byte> chunk, std::vector<std::byte>& frame) {
  // A negative level skips entropy coding, which gains little on measurements and costs most of the time.
  constexpr int kLevel = -1;
  frame.resize(chunk.size() - chunk.size() / 8);
  const std::size_t size = ZSTD_compress(frame.data(), frame.size(), chunk.data(), chunk.size(), kLevel);
  if (ZSTD_isError(size) != 0 || size >= chunk.size()) return chunk;
  return {frame.data(), size};
}

bool read_chunk(const File& file, std::uint64_t offset, std::uint64_t seed, std::span<std::byte> chunk,
                std::uint64_t& stored_bytes) {
  ChunkHeader header;
  if (!file.read(offset, &header, sizeof header) || header.stored_bytes > chunk.size()) return false;
  stored_bytes = header.stored_bytes;
  std::vector<std::byte> frame(stored_bytes < chunk.size() ? stored_bytes : 0);
  std::byte* stored = stored_bytes < chunk.size() ? frame.data() : chunk.data();
  if (!file.read(offset + sizeof header, stored, stored_bytes)) return false;
  if (checksum(stored, stored_bytes, seed) != header.checksum) return false;
  return stored == chunk.data() || ZSTD_decompress(chunk.data(), chunk.size(), stored, stored_bytes) == chunk.size();
}

}  // namespace quire
