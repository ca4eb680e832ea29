#include "kernels/opencl/queue.h"

#include <algorithm>
#include <array>

namespace quire::opencl {
namespace {

constexpr int kTileRowsPerBand = 8;

}  // namespace

Queue::Queue(Device& device)
    : device_(device),
      commands_(device.make_queue()),
      transfers_(device.make_queue()),
      copy_(device.make_kernel("copy")),
      multiply_(device.make_kernel("multiply")),
      factor_diagonal_(device.make_kernel("factor_diagonal")),
      decompose_step_(device.make_kernel("decompose_step")),
      substitute_(device.make_kernel("substitute")) {}

void Queue::wait() {
  check(clFinish(transfers_.get()), "finish a transfer");
  check(clFinish(commands_.get()), "finish its kernels");
  // clFinish may succeed although a kernel was aborted.
  if (const Event last = std::move(last_launch_)) {
    cl_event event = last.get();
    check(clWaitForEvents(1, &event), "finish its kernels");
  }
}

void Queue::set_maps(std::span<const int> maps) {
  maps_ = device_.allocate(maps.size_bytes(), CL_MEM_READ_ONLY | CL_MEM_COPY_HOST_PTR, maps.data());
}

// The size of a work-group never varies, because PoCL compiles a kernel anew for each size.
template <typename... Arguments>
void Queue::launch(const Kernel& kernel, int tile_rows, int tile_columns, const Arguments&... arguments) {
  if (tile_rows == 0 || tile_columns == 0) return;
  check(device_.admit_launch(), "launch a kernel");
  cl_uint index = 0;
  // NOLINTNEXTLINE(bugprone-sizeof-expression): a buffer is passed as its handle, which is a pointer.
  (check(clSetKernelArg(kernel.get(), index++, sizeof(Arguments), &arguments), "pass an argument"), ...);

  const std::size_t side = device_.shape() == Shape::vectors ? 1 : kTile;
  const std::size_t bands = (tile_rows + kTileRowsPerBand - 1) / kTileRowsPerBand;
  const std::array<std::size_t, 3> group = {side, side, 1};
  const std::array<std::size_t, 3> grid = {(tile_rows + bands - 1) / bands * side, tile_columns * side, bands};
  cl_event event = nullptr;
  check(
      clEnqueueNDRangeKernel(commands_.get(), kernel.get(), 3, nullptr, grid.data(), group.data(), 0, nullptr, &event),
      "launch a kernel");
  last_launch_.reset(event);
}

void Queue::copy(const Matrix& target, const Matrix& source, Part part) {
  launch(copy_, tile_count(target.view.rows), tile_count(target.view.columns), target.buffer, target.view,
         source.buffer, source.view, maps_.get(), part);
}

void Queue::product(const Matrix& target, const Matrix& left, const Matrix& right, Part part, bool subtracts) {
  launch(multiply_, tile_count(target.view.rows), tile_count(target.view.columns), target.buffer, target.view,
         left.buffer, left.view, right.buffer, right.view, maps_.get(), part, cl_int{subtracts});
}

void Queue::multiply(const Matrix& target, const Matrix& left, const Matrix& right, Part part) {
  product(target, left, right, part, false);
}

void Queue::subtract_product(const Matrix& target, const Matrix& left, const Matrix& right, Part part) {
  product(target, left, right, part, true);
}

void Queue::factor_diagonal(cl_mem factor, cl_mem least, cl_mem states, int step) {
  launch(factor_diagonal_, 1, 1, factor, least, states, step);
}

void Queue::decompose_step(int strips, cl_mem factor, cl_mem inverse, int tiles, int step, int first_strip) {
  launch(decompose_step_, 1, strips, factor, inverse, tiles, step, first_strip);
}

void Queue::substitute(int strips, cl_mem factor, cl_mem values, int tiles, bool of_identity) {
  launch(substitute_, 1, strips, factor, values, tiles, cl_int{of_identity});
}

void Queue::clear(cl_mem buffer, std::size_t bytes) {
  const double zero = 0;
  check(clEnqueueFillBuffer(commands_.get(), buffer, &zero, sizeof zero, 0, bytes, 0, nullptr, nullptr),
        "clear a buffer");
}

void Queue::write(cl_mem buffer, const void* host, std::size_t bytes) {
  if (bytes == 0) return;
  check(clEnqueueWriteBuffer(commands_.get(), buffer, CL_FALSE, 0, bytes, host, 0, nullptr, nullptr),
        "copy to the device");
}

void Queue::read(cl_mem buffer, void* host, std::size_t bytes) {
  if (bytes == 0) return;
  check(clEnqueueReadBuffer(commands_.get(), buffer, CL_FALSE, 0, bytes, host, 0, nullptr, nullptr),
        "copy from the device");
}

Event Queue::prefetch(cl_mem buffer, const void* host, std::size_t bytes) {
  check(clFlush(commands_.get()), "start its kernels");
  cl_event event = nullptr;
  check(clEnqueueWriteBuffer(transfers_.get(), buffer, CL_FALSE, 0, bytes, host, 0, nullptr, &event),
        "copy to the device");
  Event arrival(event);
  check(clFlush(transfers_.get()), "start a transfer");
  return arrival;
}

void Queue::await(cl_event event) {
  check(clEnqueueBarrierWithWaitList(commands_.get(), 1, &event, nullptr), "wait for a transfer");
}

}  // namespace quire::opencl
