// The OpenCL 1.2 C API with owning handles and checked statuses.
#pragma once

#define CL_TARGET_OPENCL_VERSION 120
#include <CL/cl.h>

#include <memory>
#include <string_view>
#include <type_traits>

namespace quire::opencl {

/// Throws a DeviceError that says what could not be done, unless the status is success.
void check(cl_int status, std::string_view action);

template <auto release>
struct Releaser {
  template <typename T>
  void operator()(T* object) const {
    release(object);
  }
};

template <typename T, auto release>
using Handle = std::unique_ptr<std::remove_pointer_t<T>, Releaser<release>>;

using Buffer = Handle<cl_mem, clReleaseMemObject>;
using CommandQueue = Handle<cl_command_queue, clReleaseCommandQueue>;
using Context = Handle<cl_context, clReleaseContext>;
using Event = Handle<cl_event, clReleaseEvent>;
using Kernel = Handle<cl_kernel, clReleaseKernel>;
using Program = Handle<cl_program, clReleaseProgram>;

/// Calls one of the clCreate functions, whose last argument receives the status.
template <typename Owner, typename Function, typename... Arguments>
Owner create(std::string_view action, Function function, Arguments... arguments) {
  cl_int status = CL_SUCCESS;
  Owner owner(function(arguments..., &status));
  check(status, action);
  return owner;
}

}  // namespace quire::opencl
