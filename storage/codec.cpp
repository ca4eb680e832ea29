#include "storage/codec.h"

#include <lz4.h>
#include <zstd.h>

#include <memory>

namespace quire {
namespace {

bool expand(const std::byte* stored, std::size_t stored_bytes, std::span<std::byte> chunk) {
  // Work folders of format 1 hold zstd frames. No LZ4 block starts like one: it would copy from nowhere.
  if (ZSTD_getFrameContentSize(stored, stored_bytes) == chunk.size()) {
    return ZSTD_decompress(chunk.data(), chunk.size(), stored, stored_bytes) == chunk.size();
  }
  const int size = static_cast<int>(chunk.size());
  return LZ4_decompress_safe(reinterpret_cast<const char*>(stored), reinterpret_cast<char*>(chunk.data()),
                             static_cast<int>(stored_bytes), size) == size;
}

}  // namespace

std::span<const std::byte> compress_chunk(std::span<const std::byte> chunk, std::vector<std::byte>& frame) {
  frame.resize(chunk.size() - chunk.size() / 8);
  const std::size_t size =
      LZ4_compress_default(reinterpret_cast<const char*>(chunk.data()), reinterpret_cast<char*>(frame.data()),
                           static_cast<int>(chunk.size()), static_cast<int>(frame.size()));
  if (size == 0 || size >= chunk.size()) return chunk;
  return {frame.data(), size};
}

bool read_chunk(const File& file, std::uint64_t offset, std::uint64_t seed, std::span<std::byte> chunk,
                std::uint64_t& stored_bytes) {
  ChunkHeader header;
  if (!file.read(offset, &header, sizeof header) || header.stored_bytes > chunk.size()) return false;
  stored_bytes = header.stored_bytes;
  const bool raw = stored_bytes == chunk.size();
  const auto frame = raw ? nullptr : std::make_unique_for_overwrite<std::byte[]>(stored_bytes);
  std::byte* stored = raw ? chunk.data() : frame.get();
  if (!file.read(offset + sizeof header, stored, stored_bytes)) return false;
  return checksum(stored, stored_bytes, seed) == header.checksum && (raw || expand(stored, stored_bytes, chunk));
}

}  // namespace quire
