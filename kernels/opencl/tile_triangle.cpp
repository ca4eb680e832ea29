#include "kernels/opencl/tile_triangle.h"

#include <algorithm>
#include <vector>

namespace quire::opencl {
namespace {

template <typename T>
Buffer padded_buffer(const Device& device, std::span<const T> values, T padding) {
  std::vector<T> all(values.begin(), values.end());
  all.resize(padded(static_cast<int>(values.size())), padding);
  return device.allocate(all.size() * sizeof(T), CL_MEM_READ_WRITE | CL_MEM_COPY_HOST_PTR, all.data());
}

}  // namespace

void TileTriangle::load(const Matrix& square) {
  width_ = square.view.columns;
  factor_.reserve(queue_.device(), bytes());
  queue_.copy(tiles(factor_, Layout::upper_tiles).transpose(), square, Part::lower);
}

void TileTriangle::decompose(std::span<const double> least_pivots, std::span<Pivot> pivots, Steps steps) {
  const Device& device = queue_.device();
  const Buffer least = padded_buffer(device, least_pivots.first(width_), 0.0);
  const Buffer states = padded_buffer<Pivot>(device, pivots.first(width_), Pivot::regular);
  cl_mem inverse = steps == Steps::both ? inverse_.reserve(device, bytes()) : nullptr;
  const int count = tile_count(width_);
  for (int step = 0; step < count; ++step) {
    const int first = steps == Steps::both ? 0 : step + 1;
    queue_.factor_diagonal(factor_.get(), least.get(), states.get(), step);
    queue_.decompose_step(count - first, factor_.get(), inverse, count, step, first);
  }
  queue_.read(states.get(), pivots.data(), width_ * sizeof(Pivot));
}

void TileTriangle::invert() {
  const int count = tile_count(width_);
  queue_.substitute(count, factor_.get(), inverse_.reserve(queue_.device(), bytes()), count, true);
}

// A CPU wants the rows in its cache, a GPU wants many of them at once.
std::size_t TileTriangle::solve_bytes(const Device& device) {
  return device.info().shares_host_memory ? 2 << 20 : 32 << 20;
}

void TileTriangle::solve(const Matrix& rows, Workspace& workspace) {
  const std::size_t strip_bytes = sizeof(double) * kTile * padded(width_);
  const int batch = kTile * std::clamp(static_cast<int>(solve_bytes(queue_.device()) / strip_bytes), 1, 2048);
  for (int first = 0; first < rows.view.rows; first += batch) {
    const Matrix some = rows.row_range(first, std::min(batch, rows.view.rows - first));
    const View layout{Layout::strips, padded(width_), padded(some.view.rows)};
    const Matrix strips{workspace.reserve(queue_.device(), layout.stored_bytes()), layout};
    queue_.copy(strips, some.transpose());
    queue_.substitute(tile_count(some.view.rows), factor_.get(), strips.buffer, tile_count(width_), false);
    queue_.copy(some, strips.transpose());
  }
}

}  // namespace quire::opencl
