#pragma once

#include <cstdint>
#include <numeric>
#include <vector>

namespace quire {

/// Union-find with path halving.
class ObjectSets {
 public:
  explicit ObjectSets(std::size_t size) : parents_(size) { std::iota(parents_.begin(), parents_.end(), 0U); }

  std::uint32_t root(std::uint32_t member) {
    while (parents_[member] != member) member = parents_[member] = parents_[parents_[member]];
    return member;
  }
  /// The root of `a` becomes the root of both.
  void join(std::uint32_t a, std::uint32_t b) {
    const std::uint32_t kept = root(a);
    parents_[root(b)] = kept;
  }

  void fields(auto& visit) { visit(parents_); }

 private:
  std::vector<std::uint32_t> parents_;
};

}  // namespace quire
