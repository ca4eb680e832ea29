#include "storage/file.h"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <unistd.h>
#include <xxhash.h>
#if defined(__x86_64__) && __has_include(<xxh_x86dispatch.h>)
#include <xxh_x86dispatch.h>  // Picks AVX2 or AVX-512 at run time.
#endif

#include <cerrno>
#include <cstring>

#include "storage/error.h"
#include "storage/machine.h"
#include "storage/units.h"

namespace quire {

// Without O_NONBLOCK, opening a FIFO would wait for its other end. It means nothing to a regular file.
File::File(std::filesystem::path path, Mode mode)
    : path_(std::move(path)),
      descriptor_(
          open(path_.c_str(), O_CLOEXEC | O_NONBLOCK | (mode == Mode::read ? O_RDONLY : O_RDWR | O_CREAT), 0666)) {
  if (descriptor_ < 0 && mode == Mode::write) throw StorageError(write_failure(path_, errno));
  if (descriptor_ < 0) fail("open");
}

File::~File() { close(descriptor_); }

void File::fail(std::string_view action) const {
  const int error = errno;
  throw StorageError(fmt::format("cannot {} {}: {}{}", action, path_.string(), std::strerror(error),
                                 error == EMFILE ? ". Raise the limit on open files (ulimit -n)" : ""));
}

std::uint64_t File::size() const {
  struct stat status {};
  if (fstat(descriptor_, &status) != 0) fail("examine");
  return status.st_size;
}

bool File::read(std::uint64_t offset, void* data, std::size_t size) const {
  for (std::size_t done = 0; done < size;) {
    const ssize_t count = pread(descriptor_, static_cast<char*>(data) + done, size - done, offset + done);
    if (count == 0) return false;
    if (count < 0 && errno != EINTR) fail("read");
    done += std::max<ssize_t>(count, 0);
  }
  return true;
}

void File::write(std::uint64_t offset, std::string_view bytes) const {
  for (std::size_t done = 0; done < bytes.size();) {
    const ssize_t count = pwrite(descriptor_, bytes.data() + done, bytes.size() - done, offset + done);
    if (count < 0 && errno != EINTR) throw StorageError(write_failure(path_, errno));
    done += std::max<ssize_t>(count, 0);
  }
}

void File::resize(std::uint64_t size) const {
  if (ftruncate(descriptor_, size) != 0) throw StorageError(write_failure(path_, errno));
}

void File::sync() const {
  if (fsync(descriptor_) != 0 && errno != EINVAL) throw StorageError(write_failure(path_, errno));
}

void File::start_writing() const { sync_file_range(descriptor_, 0, 0, SYNC_FILE_RANGE_WRITE); }

void File::will_need(std::uint64_t offset, std::size_t size) const {
  posix_fadvise(descriptor_, offset, size, POSIX_FADV_WILLNEED);
}

std::string write_failure(const std::filesystem::path& path, int error) {
  rlimit limit{};
  std::error_code ignored;
  if (error == EIO && getrlimit(RLIMIT_FSIZE, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY &&
      std::filesystem::file_size(path, ignored) >= limit.rlim_cur) {
    error = EFBIG;
  }
  if (error == EIO && free_disk_bytes(path) < 4 * kMiB) error = ENOSPC;
  std::string_view remedy = "Mend that";
  if (error == ENOSPC || error == EDQUOT) remedy = "Free some space";
  if (error == EFBIG) remedy = "Raise the file-size limit (ulimit -f)";
  if (error == EMFILE) remedy = "Raise the limit on open files (ulimit -n)";
  return fmt::format("cannot write {}: {}. {}, and the same command continues from its last checkpoint", path.string(),
                     std::strerror(error), remedy);
}

std::uint64_t checksum(const void* data, std::size_t size, std::uint64_t seed) {
  return XXH3_64bits_withSeed(data, size, seed);
}

std::optional<std::uint64_t> File::checksum(std::uint64_t first, std::uint64_t end, std::uint64_t seed) const {
  std::string piece(std::min<std::uint64_t>(256 * kKiB, end - first), '\0');
  for (; first < end; first += piece.size()) {
    const std::size_t count = std::min<std::uint64_t>(piece.size(), end - first);
    if (!read(first, piece.data(), count)) return std::nullopt;
    seed = quire::checksum(piece.data(), count, seed);
  }
  return seed;
}

std::uint64_t file_checksum(const std::filesystem::path& path) {
  const File file(path, File::Mode::read);
  if (const auto sum = file.checksum(0, file.size())) return *sum;
  throw StorageError(path.string() + " changed while it was being read");
}

void replace_file(const std::filesystem::path& path, std::string_view bytes, bool durable) {
  const std::filesystem::path draft = path.string() + ".new";
  {
    const File file(draft, File::Mode::write);
    file.resize(0);
    file.write(0, bytes);
    if (durable) file.sync();
  }
  if (rename(draft.c_str(), path.c_str()) != 0) throw StorageError(write_failure(path, errno));
  if (durable) sync_folder(path.parent_path());
}

std::optional<std::string> read_whole_file(const std::filesystem::path& path) {
  if (!std::filesystem::is_regular_file(path)) return std::nullopt;
  const File file(path, File::Mode::read);
  std::string bytes(file.size(), '\0');
  if (!file.read(0, bytes.data(), bytes.size())) return std::nullopt;
  return bytes;
}

void sync_folder(const std::filesystem::path& folder) { File(folder.empty() ? "." : folder, File::Mode::read).sync(); }

}  // namespace quire
