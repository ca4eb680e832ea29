#include "engine/formats/text/output_file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>

#include "quire/error.h"

namespace quire {

OutputFile::OutputFile(std::filesystem::path path) : path_(std::move(path)), partial_(path_.string() + ".partial") {
  ::unlink(partial_.c_str());  // Left by a killed run.
  descriptor_ = ::open(partial_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail();
}

OutputFile::~OutputFile() {
  if (descriptor_ >= 0) ::close(descriptor_);
  if (!partial_.empty()) ::unlink(partial_.c_str());
}

void OutputFile::write(std::string_view bytes) {
  constexpr std::size_t kBufferSize = 1 << 17;
  if (buffer_.size() + bytes.size() > kBufferSize) {
    write_through(buffer_);
    buffer_.clear();
  }
  if (bytes.size() > kBufferSize) return write_through(bytes);
  buffer_ += bytes;
}

void OutputFile::overwrite(std::size_t offset, std::string_view bytes) {
  write_through(buffer_);
  buffer_.clear();
  if (::lseek(descriptor_, static_cast<off_t>(offset), SEEK_SET) < 0) fail();
  write_through(bytes);
  if (::lseek(descriptor_, 0, SEEK_END) < 0) fail();
}

void OutputFile::close() {
  write_through(buffer_);
  buffer_.clear();
  if (::close(std::exchange(descriptor_, -1)) != 0 || std::rename(partial_.c_str(), path_.c_str()) != 0) fail();
  partial_.clear();
}

void OutputFile::write_through(std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(descriptor_, bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) fail();
    if (written > 0) bytes.remove_prefix(written);
  }
}

void OutputFile::fail() const {
  const char* cause = std::strerror(errno);
  throw MachineError(fmt::format("cannot write {}: {}", path_.string(), cause));
}

void make_folder(const std::filesystem::path& folder) {
  std::error_code error;
  if (!folder.empty()) std::filesystem::create_directories(folder, error);
  if (error == std::errc::not_a_directory || error == std::errc::file_exists) {
    throw InputError(folder.string(), 0, "a file is in the way of this folder; choose another name");
  }
  if (error) throw MachineError(fmt::format("cannot create the folder {}: {}", folder.string(), error.message()));
}

}  // namespace quire
