#pragma once

#include <span>
#include <vector>

#include "kernels/cpu/submatrix.h"

namespace quire {

/// Some blocks, and the columns of their unknowns side by side.
class ColumnSet {
 public:
  void clear() { links_.clear(); }
  void add(std::span<const Link> links) { links_.insert(links_.end(), links.begin(), links.end()); }
  /// After the last `add`, and before the rest.
  void close();

  std::span<const std::uint32_t> blocks() const { return blocks_; }
  std::uint32_t unknowns() const { return starts_.back(); }
  /// The block must be in the set.
  std::uint32_t column_of(std::uint32_t block) const;
  /// The column of each unknown of these blocks, and last that of the right-hand side.
  void map(std::span<const std::uint32_t> blocks, std::vector<std::uint32_t>& columns) const;

 private:
  std::size_t index_of(std::uint32_t block) const;

  std::vector<Link> links_;
  std::vector<std::uint32_t> blocks_, starts_;
};

}  // namespace quire
