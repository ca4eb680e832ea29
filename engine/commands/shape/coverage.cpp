#include "engine/commands/shape/coverage.h"

#include <algorithm>
#include <numbers>
#include <utility>

#include "engine/commands/shape/harmonics.h"

namespace quire::shape {

Coverage::Coverage(int degree) : bands_(std::max(degree, 4)) {
  for (int band = 0; band < bands_; ++band)
    first_cell_.push_back(first_cell_.back() + std::lround(2 * bands_ * std::cos(latitude(band + 0.5))));
}

double Coverage::latitude(double band) const { return std::numbers::pi * (band / bands_ - 0.5); }

int Coverage::band_of(std::size_t cell) const {
  return static_cast<int>(std::upper_bound(first_cell_.begin(), first_cell_.end(), cell) - first_cell_.begin()) - 1;
}

std::size_t Coverage::cell_of(const Vector3& direction) const {
  const std::array<double, 2> angles = degrees_of(direction);
  const int band = std::clamp(static_cast<int>((angles[0] + 90) / cell_degrees()), 0, bands_ - 1);
  return first_cell_[band] + static_cast<int>(angles[1] / 360 * cells_in(band)) % cells_in(band);
}

std::vector<std::size_t> Coverage::neighbours(std::size_t cell) const {
  const int band = band_of(cell);
  const int count = cells_in(band);
  const auto place = static_cast<int>(cell - first_cell_[band]);
  std::vector<std::size_t> found = {first_cell_[band] + (place + 1) % count,
                                    first_cell_[band] + (place + count - 1) % count};
  for (const int other : {band - 1, band + 1}) {
    if (other < 0 || other == bands_) continue;
    for (int j = place * cells_in(other) / count; j * count < (place + 1) * cells_in(other); ++j)
      found.push_back(first_cell_[other] + j);
  }
  return found;
}

// In cells, from the nearest occupied one.
std::vector<int> Coverage::depths(const std::vector<std::uint8_t>& occupied) const {
  std::vector<int> depth(cells(), -1);
  std::vector<std::size_t> queue;
  for (std::size_t cell = 0; cell < cells(); ++cell) {
    if (occupied[cell] != 0) depth[cell] = 0, queue.push_back(cell);
  }
  for (std::size_t next = 0; next < queue.size(); ++next) {
    for (const std::size_t cell : neighbours(queue[next])) {
      if (depth[cell] < 0) depth[cell] = depth[queue[next]] + 1, queue.push_back(cell);
    }
  }
  return depth;
}

std::vector<Gap> Coverage::gaps(const std::vector<std::uint8_t>& occupied) const {
  std::vector<int> depth = depths(occupied);  // Set to 0 as a cell joins its gap.
  std::vector<Gap> found;
  for (std::size_t first = 0; first < cells(); ++first) {
    Gap gap{Vector3::Zero(), 0};
    int deepest = 0;
    for (std::vector<std::size_t> stack = {first}; !stack.empty();) {
      const std::size_t cell = stack.back();
      stack.pop_back();
      const int own = std::exchange(depth[cell], 0);
      if (own == 0) continue;
      const int band = band_of(cell);
      gap.share += (std::sin(latitude(band + 1)) - std::sin(latitude(band))) / (2 * cells_in(band));
      if (own > deepest) {
        deepest = own;
        const double turns = (static_cast<double>(cell - first_cell_[band]) + 0.5) / cells_in(band);
        gap.deepest = direction_at(latitude(band + 0.5), 2 * std::numbers::pi * turns);
      }
      for (const std::size_t neighbour : neighbours(cell)) stack.push_back(neighbour);
    }
    if (deepest > 0) found.push_back(gap);
  }
  std::stable_sort(found.begin(), found.end(), [](const Gap& a, const Gap& b) { return a.share > b.share; });
  return found;
}

}  // namespace quire::shape
