#pragma once

#include <array>
#include <cstddef>
#include <random>
#include <vector>

namespace quire {

/// Samples for a robust fit: every triple of indices below `count` if there are at most `limit`, else `limit` drawn
/// ones, which are the same on every platform.
inline std::vector<std::array<std::size_t, 3>> index_triples(std::size_t count, std::size_t limit) {
  std::vector<std::array<std::size_t, 3>> triples;
  const double n = static_cast<double>(count);
  if (n * (n - 1) * (n - 2) / 6 <= static_cast<double>(limit)) {
    for (std::size_t k = 0; k < count; ++k) {
      for (std::size_t j = 0; j < k; ++j) {
        for (std::size_t i = 0; i < j; ++i) triples.push_back({i, j, k});
      }
    }
    return triples;
  }
  std::mt19937 random(1);
  while (triples.size() < limit) {
    const std::array<std::size_t, 3> t = {random() % count, random() % count, random() % count};
    if (t[0] != t[1] && t[0] != t[2] && t[1] != t[2]) triples.push_back(t);
  }
  return triples;
}

}  // namespace quire
