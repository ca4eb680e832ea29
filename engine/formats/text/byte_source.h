#pragma once

#include <cstdint>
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

  /// The memory that decompressing fills as it goes on, once the first byte has been read.
  virtual std::size_t window_bytes() const { return 0; }
  /// How much of the file itself has been used.
  virtual std::uint64_t file_position() const { return 0; }
};

/// Within a run, reading also keeps the run under its ceiling: the window, and whatever the reader keeps of the text.
std::unique_ptr<ByteSource> open_bytes(const std::filesystem::path& path);

/// Throws InputError for a pipe or device, which a caller would otherwise call missing.
void refuse_pipe(const std::filesystem::path& path);

/// `name` in the folder, in any letter case, plain or with .gz, .bz2 or .zst added, or as a cell file.
/// Two of them are an InputError.
std::optional<std::filesystem::path> find_table(const std::filesystem::path& folder, std::string_view name);

}  // namespace quire
