// What the operating system says about memory and disks.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>

namespace quire {

std::size_t system_page_bytes();
std::size_t resident_bytes();
std::size_t peak_resident_bytes();

/// Memory that can be had without swapping, within the limits of any container.
std::size_t available_memory_bytes();

enum class FileSystem { local, memory, network };

/// Both look at the nearest folder of the path that exists.
FileSystem file_system_of(const std::filesystem::path& path);
std::uint64_t free_disk_bytes(const std::filesystem::path& path);
/// Both must exist.
bool same_disk(const std::filesystem::path& a, const std::filesystem::path& b);

}  // namespace quire
