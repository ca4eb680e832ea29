// Structs that reach the work folder as they lie in memory. Each states its size, so that a change of its layout stops
// the build instead of misreading the folders of a released quire. CONTRIBUTING.md says how to change one.
#pragma once

#include <array>
#include <cstddef>
#include <type_traits>

namespace quire {

/// A struct says `static constexpr std::size_t kStoredBytes`. One that cannot, such as a public one, specialises this.
template <typename T>
inline constexpr std::size_t kStoredBytesOf = [] {
  if constexpr (requires { T::kStoredBytes; }) return T::kStoredBytes;
  return std::is_class_v<T> ? 0 : sizeof(T);
}();

template <typename T, std::size_t N>
inline constexpr std::size_t kStoredBytesOf<std::array<T, N>> = N* kStoredBytesOf<T>;

template <typename T, std::size_t Actual = sizeof(T)>
constexpr void check_stored_layout() {
  static_assert(kStoredBytesOf<std::remove_cv_t<T>> == Actual,
                "a stored struct must state its size as kStoredBytes, and changing it takes a new work folder format");
}

}  // namespace quire
