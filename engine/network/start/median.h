#pragma once

#include <algorithm>
#include <vector>

namespace quire {

/// The middle value, or the larger of the two in the middle. `values` must not be empty.
inline double upper_median(std::vector<double> values) {
  const auto middle = values.begin() + static_cast<std::ptrdiff_t>(values.size() / 2);
  std::nth_element(values.begin(), middle, values.end());
  return *middle;
}

}  // namespace quire
