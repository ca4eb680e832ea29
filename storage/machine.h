// What the operating system says about memory and disks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

namespace quire {

std::size_t system_page_bytes();
std::size_t resident_bytes();
std::size_t peak_resident_bytes();

/// Memory that can be had without swapping, within the limits of any container.
/// It reads `proc` and `sys` below `root`.
std::size_t available_memory_bytes(const std::filesystem::path& root = "/");

/// A limit on what the process may map, resident or not, as batch systems set it.
struct AddressLimit {
  const char* name;  ///< Such as "ulimit -v".
  std::uint64_t bytes, used;

  std::uint64_t room() const { return bytes > used ? bytes - used : 0; }
  /// Such as "ulimit -v 1048576 (1024M)".
  std::string text() const;
};
/// The tighter of `ulimit -v` and `ulimit -d`, if either is set.
std::optional<AddressLimit> address_limit();

/// Explains memory that the system refused, by the limit that is the likely cause.
std::string memory_failure();

enum class FileSystem { local, memory, network };

/// Both look at the nearest folder of the path that exists.
FileSystem file_system_of(const std::filesystem::path& path);
std::uint64_t free_disk_bytes(const std::filesystem::path& path);
/// Both must exist.
bool same_disk(const std::filesystem::path& a, const std::filesystem::path& b);

}  // namespace quire
