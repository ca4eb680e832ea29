// Files whose every failure is a StorageError with its cause.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

namespace quire {

class File {
 public:
  enum class Mode { read, write };  ///< Writing creates the file, and keeps what it holds.

  File(std::filesystem::path path, Mode mode);
  ~File();
  File(const File&) = delete;
  File& operator=(const File&) = delete;

  const std::filesystem::path& path() const { return path_; }
  std::uint64_t size() const;
  /// False if the file ends too soon.
  [[nodiscard]] bool read(std::uint64_t offset, void* data, std::size_t size) const;
  void write(std::uint64_t offset, std::string_view bytes) const;
  void resize(std::uint64_t size) const;
  void sync() const;
  /// Of the bytes from `first` to `end`; nothing if the file ends too soon.
  std::optional<std::uint64_t> checksum(std::uint64_t first, std::uint64_t end, std::uint64_t seed = 0) const;
  /// Starts writing what is cached, so that a later sync has little left to do.
  void start_writing() const;
  /// Asks the kernel to read ahead.
  void will_need(std::uint64_t offset, std::size_t size) const;

 private:
  [[noreturn]] void fail(std::string_view action) const;

  std::filesystem::path path_;
  int descriptor_;
};

/// Explains a failed write, which LMDB and some file systems report as a bare I/O error when the disk is full.
std::string write_failure(const std::filesystem::path& path, int error);

std::uint64_t checksum(const void* data, std::size_t size, std::uint64_t seed = 0);
std::uint64_t file_checksum(const std::filesystem::path& path);

/// Readers see the old contents or the new. With `durable`, that holds after a power cut as well.
void replace_file(const std::filesystem::path& path, std::string_view bytes, bool durable);
std::optional<std::string> read_whole_file(const std::filesystem::path& path);
void sync_folder(const std::filesystem::path& folder);

}  // namespace quire
