#pragma once

#include <atomic>

#include "kernels/opencl/api.h"
#include "kernels/opencl/opencl_backend.h"

namespace quire::opencl {

/// A context and the program built for it, shared by all workers.
class Device {
 public:
  Device(const DeviceInfo& info, const Options& options);

  const DeviceInfo& info() const { return info_; }
  Shape shape() const { return shape_; }
  bool in_place() const { return in_place_; }

  CommandQueue make_queue() const;
  Kernel make_kernel(const char* name) const;
  /// `host` goes with CL_MEM_USE_HOST_PTR or CL_MEM_COPY_HOST_PTR.
  Buffer allocate(std::size_t bytes, cl_mem_flags flags = CL_MEM_READ_WRITE, const void* host = nullptr) const;

  void fail_after(std::int64_t launches) { launches_left_ = launches; }
  /// Counts a launch, and gives the status of a failed device once the count of fail_after is used up.
  cl_int admit_launch() { return launches_left_-- > 0 ? CL_SUCCESS : CL_OUT_OF_RESOURCES; }

 private:
  void build_program();

  DeviceInfo info_;
  Shape shape_;
  bool in_place_;
  Context context_;
  Program program_;
  std::atomic<std::int64_t> launches_left_ = INT64_MAX;
};

/// A buffer that grows on demand and then loses its contents.
class Workspace {
 public:
  cl_mem reserve(const Device& device, std::size_t bytes);
  cl_mem get() const { return buffer_.get(); }

 private:
  Buffer buffer_;
  std::size_t bytes_ = 0;
};

}  // namespace quire::opencl
