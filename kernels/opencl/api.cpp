#include "kernels/opencl/api.h"

#include <fmt/format.h>

#include "kernels/backend.h"

namespace quire::opencl {
namespace {

std::string_view status_meaning(cl_int status) {
  switch (status) {
    case CL_DEVICE_NOT_AVAILABLE:
      return "the device is not available";
    case CL_COMPILER_NOT_AVAILABLE:
      return "the runtime has no compiler";
    case CL_MEM_OBJECT_ALLOCATION_FAILURE:
      return "the device is out of memory";
    case CL_OUT_OF_RESOURCES:
      return "the device failed or is out of resources";
    case CL_OUT_OF_HOST_MEMORY:
      return "the runtime is out of host memory";
    case CL_EXEC_STATUS_ERROR_FOR_EVENTS_IN_WAIT_LIST:
      return "an earlier command failed";
    default:
      return "the runtime refused";
  }
}

}  // namespace

void check(cl_int status, std::string_view action) {
  if (status == CL_SUCCESS) return;
  throw DeviceError(fmt::format("OpenCL could not {}: {} (status {}); --device cpu can do the work instead", action,
                                status_meaning(status), status));
}

}  // namespace quire::opencl
