#include "storage/machine.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <fstream>
#include <optional>
#include <string>

#include "storage/error.h"
#include "storage/units.h"

namespace quire {
namespace {

// The number after `key` in a file of "key value" lines, or the file's first number for an empty key.
std::optional<std::uint64_t> number_in(const std::filesystem::path& file, std::string_view key = {}) {
  std::ifstream stream(file);
  for (std::string line; std::getline(stream, line);) {
    if (!line.starts_with(key)) continue;
    char* end = nullptr;
    const std::uint64_t value = std::strtoull(line.c_str() + key.size(), &end, 10);
    if (end != line.c_str() + key.size()) return value;
  }
  return std::nullopt;
}

// A limit on any enclosing group binds too. Its use counts without the file cache, which the kernel gives back.
std::uint64_t room_in_group(const std::filesystem::path& root, std::filesystem::path group, bool unified) {
  std::uint64_t room = UINT64_MAX;
  for (;; group = group.parent_path()) {
    const std::filesystem::path folder = root / group;
    // Above memory.high a process is not killed, but throttled to a crawl.
    for (const char* name : {"memory.max", "memory.high", "memory.limit_in_bytes"}) {
      const auto limit = number_in(folder / name);
      if (!limit) continue;
      const std::uint64_t used = number_in(folder / "memory.stat", unified ? "anon " : "total_rss ").value_or(0);
      room = std::min(room, *limit - std::min(*limit, used));
    }
    if (group.empty()) return room;
  }
}

struct statfs nearest_file_system(const std::filesystem::path& path) {
  struct statfs status {};
  for (std::filesystem::path folder = std::filesystem::absolute(path); statfs(folder.c_str(), &status) != 0;) {
    if (!folder.has_relative_path()) throw StorageError("cannot examine the disk that holds " + path.string());
    folder = folder.parent_path();
  }
  return status;
}

}  // namespace

std::size_t system_page_bytes() { return static_cast<std::size_t>(sysconf(_SC_PAGESIZE)); }

std::size_t resident_bytes() {
  std::array<char, 128> text{};
  // Opening costs more than reading. After a fork the file would still be the parent's.
  static const pid_t owner = getpid();
  static const int kept = open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  const int file = getpid() == owner && kept >= 0 ? kept : open("/proc/self/statm", O_RDONLY | O_CLOEXEC);
  const bool readable = file >= 0 && pread(file, text.data(), text.size() - 1, 0) > 0;
  if (file >= 0 && file != kept) close(file);
  if (!readable) throw StorageError("cannot read /proc/self/statm, which the memory ceiling relies on");
  return std::strtoull(std::strchr(text.data(), ' '), nullptr, 10) * system_page_bytes();
}

std::size_t peak_resident_bytes() { return number_in("/proc/self/status", "VmHWM:").value_or(0) * kKiB; }

std::size_t available_memory_bytes(const std::filesystem::path& root) {
  std::uint64_t room = number_in(root / "proc/meminfo", "MemAvailable:").value_or(kGiB / kKiB) * kKiB;
  std::ifstream groups(root / "proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::size_t path_start = line.find(':', line.find(':') + 1) + 1;  // The path may have colons of its own.
    const std::filesystem::path group = std::filesystem::path(line.substr(path_start)).relative_path();
    if (line.starts_with("0::")) room = std::min(room, room_in_group(root / "sys/fs/cgroup", group, true));
    if (line.find(":memory:") != std::string::npos) {
      room = std::min(room, room_in_group(root / "sys/fs/cgroup/memory", group, false));
    }
  }
  return room;
}

std::string AddressLimit::text() const {
  return std::string(name) + " " + std::to_string(bytes / kKiB) + " (" + size_text(bytes) + ")";
}

std::optional<AddressLimit> address_limit() {
  std::optional<AddressLimit> tightest;
  const auto consider = [&](auto resource, const char* name, const char* usage) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return;
    const AddressLimit found{name, limit.rlim_cur, number_in("/proc/self/status", usage).value_or(0) * kKiB};
    if (!tightest || found.room() < tightest->room()) tightest = found;
  };
  consider(RLIMIT_AS, "ulimit -v", "VmSize:");
  consider(RLIMIT_DATA, "ulimit -d", "VmData:");
  return tightest;
}

std::string memory_failure() {
  const std::optional<AddressLimit> limit = address_limit();
  if (!limit) return "the system has no more memory to give; run again with a lower --memory";
  return "the address space is used up under " + limit->text() + "; raise that limit, or lower --memory or --threads";
}

FileSystem file_system_of(const std::filesystem::path& path) {
  constexpr std::uint32_t kCifs = 0xff534d42;
  constexpr std::uint32_t kSmb2 = 0xfe534d42;
  constexpr std::uint32_t kLustre = 0x0bd00bd0;
  constexpr std::uint32_t kCeph = 0x00c36400;
  switch (static_cast<std::uint32_t>(nearest_file_system(path).f_type)) {
    case TMPFS_MAGIC:
    case RAMFS_MAGIC:
      return FileSystem::memory;
    case NFS_SUPER_MAGIC:
    case SMB_SUPER_MAGIC:
    case V9FS_MAGIC:
    case AFS_SUPER_MAGIC:
    case kCifs:
    case kSmb2:
    case kLustre:
    case kCeph:
      return FileSystem::network;
    default:
      return FileSystem::local;
  }
}

std::uint64_t free_disk_bytes(const std::filesystem::path& path) {
  const struct statfs status = nearest_file_system(path);
  return static_cast<std::uint64_t>(status.f_bavail) * status.f_bsize;
}

bool same_disk(const std::filesystem::path& a, const std::filesystem::path& b) {
  struct stat first {};
  struct stat second {};
  return stat(a.c_str(), &first) == 0 && stat(b.c_str(), &second) == 0 && first.st_dev == second.st_dev;
}

}  // namespace quire
