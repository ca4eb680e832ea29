#include "kernels/opencl/device.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <climits>

#include "kernels/opencl/view.h"
#include "opencl_sources.h"

namespace quire::opencl {

Device::Device(const DeviceInfo& info, const Options& options)
    : info_(info),
      shape_(options.shape.value_or(info.is_cpu || info.largest_group < kTile * kTile ? Shape::vectors
                                                                                      : Shape::local_tiles)),
      in_place_(options.in_place.value_or(info.is_cpu)) {
  if (!info.has_doubles) {
    throw DeviceError(fmt::format("opencl:{} ({}) has no double precision; choose another device from `quire devices`",
                                  info.index, info.name));
  }
  context_ = create<Context>("open the device", clCreateContext, nullptr, 1, &info_.id, nullptr, nullptr);
  build_program();
}

void Device::build_program() {
  std::array sources = {kViewsSource, shape_ == Shape::vectors ? kVectorShapeSource : kLocalShapeSource, kStepsSource};
  program_ = create<Program>("load the kernels", clCreateProgramWithSource, context_.get(), sources.size(),
                             sources.data(), nullptr);
  // Half the vector registers hold sums: 16 of 8 doubles with AVX-512, otherwise about 32 doubles in all.
  const std::string flags = fmt::format("-w -cl-std=CL1.2 -DROWS_AT_ONCE={}", info_.vector_doubles >= 8 ? 8 : 2);
  const cl_int status = clBuildProgram(program_.get(), 1, &info_.id, flags.c_str(), nullptr, nullptr);
  if (status == CL_SUCCESS) return;
  std::size_t size = 0;
  clGetProgramBuildInfo(program_.get(), info_.id, CL_PROGRAM_BUILD_LOG, 0, nullptr, &size);
  std::vector<char> log(size + 1);
  clGetProgramBuildInfo(program_.get(), info_.id, CL_PROGRAM_BUILD_LOG, size, log.data(), nullptr);
  check(status, fmt::format("compile the kernels for {} ({})", info_.name, log.data()));
}

CommandQueue Device::make_queue() const {
  return create<CommandQueue>("make a command queue", clCreateCommandQueue, context_.get(), info_.id, 0);
}

Kernel Device::make_kernel(const char* name) const {
  return create<Kernel>("find a kernel", clCreateKernel, program_.get(), name);
}

Buffer Device::allocate(std::size_t bytes, cl_mem_flags flags, const void* host) const {
  // The kernels count elements in 32 bits.
  const auto limit = std::min<std::uint64_t>(info_.largest_buffer_bytes, INT_MAX * sizeof(double));
  if (bytes > limit) {
    throw DeviceError(fmt::format("a panel needs a buffer of {} bytes, but {} allows {}; use --device cpu", bytes,
                                  info_.name, limit));
  }
  return create<Buffer>("allocate a buffer", clCreateBuffer, context_.get(), flags, bytes, const_cast<void*>(host));
}

cl_mem Workspace::reserve(const Device& device, std::size_t bytes) {
  // The rows of a narrow last strip are read as whole vectors, whose surplus lanes go unused.
  bytes += kTile * sizeof(double);
  if (bytes > bytes_) {
    bytes_ = 0;
    buffer_.reset();
    buffer_ = device.allocate(bytes);
    bytes_ = bytes;
  }
  return buffer_.get();
}

}  // namespace quire::opencl
