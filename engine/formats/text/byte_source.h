#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string_view>

namespace quire {

/// The bytes of a file, decompressed if its content is gzip, bzip2 or zstd.
class ByteSource {
 public:
  virtual ~ByteSource() = default;
  /// Fills the buffer unless the data ends first. A truncated or damaged stream throws InputError.
  virtual std::size_t read(char* buffer, std::size_t size) = 0;
};

std::unique_ptr<ByteSource> open_bytes(const std::filesystem::path& path);

/// `name` in the folder, in any letter case, plain or with .gz, .bz2 or .zst added. Two of them are an InputError.
std::optional<std::filesystem::path> find_table(const std::filesystem::path& folder, std::string_view name);

}  // namespace quire
