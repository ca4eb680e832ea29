#pragma once

#include <filesystem>
#include <string>
#include <string_view>

namespace quire {

/// A buffered file that appears under its name only once close() has succeeded, so nobody reads half of one.
/// Every failure throws MachineError with the cause.
class OutputFile {
 public:
  explicit OutputFile(std::filesystem::path path);
  /// Without close(), what was written is discarded.
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  void write(std::string_view bytes);
  /// Replaces bytes that were written before, such as a count in a header.
  void overwrite(std::size_t offset, std::string_view bytes);
  void close();

 private:
  void write_through(std::string_view bytes);
  [[noreturn]] void fail() const;

  std::filesystem::path path_;
  std::filesystem::path partial_;
  std::string buffer_;
  int descriptor_ = -1;
};

/// Creates the folder and its parents, unless they exist.
void make_folder(const std::filesystem::path& folder);

}  // namespace quire
