#pragma once

#include <cstdint>
#include <string>

namespace quire {

inline constexpr std::size_t kKiB = 1024;
inline constexpr std::size_t kMiB = 1024 * kKiB;
inline constexpr std::size_t kGiB = 1024 * kMiB;

/// Rounded up, in the form that --memory takes: "48M", "12G".
std::string size_text(std::uint64_t bytes);

}  // namespace quire
