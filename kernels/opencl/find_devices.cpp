#include <cstdlib>
#include <mutex>

#include "kernels/opencl/api.h"
#include "kernels/opencl/opencl_backend.h"
#include "kernels/opencl/signal_guard.h"

namespace quire::opencl {
namespace {

template <typename T>
T device_property(cl_device_id device, cl_device_info property) {
  T value{};
  check(clGetDeviceInfo(device, property, sizeof value, &value, nullptr), "describe a device");
  return value;
}

template <typename Query, typename Object>
std::string text_property(Query query, Object object, cl_uint property) {
  std::size_t size = 0;
  check(query(object, property, 0, nullptr, &size), "describe a device");
  std::vector<char> text(size + 1);
  check(query(object, property, size, text.data(), nullptr), "describe a device");
  return text.data();
}

DeviceInfo describe_device(cl_platform_id platform, cl_device_id id, int index) {
  const bool is_cpu = (device_property<cl_device_type>(id, CL_DEVICE_TYPE) & CL_DEVICE_TYPE_CPU) != 0;
  const std::string extensions = text_property(clGetDeviceInfo, id, CL_DEVICE_EXTENSIONS);
  return {.id = id,
          .index = index,
          .name = text_property(clGetDeviceInfo, id, CL_DEVICE_NAME),
          .platform = text_property(clGetPlatformInfo, platform, CL_PLATFORM_NAME),
          .is_cpu = is_cpu,
          .shares_host_memory = is_cpu || device_property<cl_bool>(id, CL_DEVICE_HOST_UNIFIED_MEMORY) != 0,
          .has_doubles = extensions.find("cl_khr_fp64") != std::string::npos,
          .vector_doubles = static_cast<int>(device_property<cl_uint>(id, CL_DEVICE_NATIVE_VECTOR_WIDTH_DOUBLE)),
          .largest_group = device_property<std::size_t>(id, CL_DEVICE_MAX_WORK_GROUP_SIZE),
          .memory_bytes = device_property<cl_ulong>(id, CL_DEVICE_GLOBAL_MEM_SIZE),
          .largest_buffer_bytes = device_property<cl_ulong>(id, CL_DEVICE_MAX_MEM_ALLOC_SIZE)};
}

}  // namespace

std::vector<DeviceInfo> find_devices(int threads) {
  static std::once_flag once;
  std::call_once(once, [threads] {
    // PoCL renamed the setting in version 4.
    for (const char* name : {"POCL_MAX_PTHREAD_COUNT", "POCL_CPU_MAX_CU_COUNT"}) {
      setenv(name, std::to_string(threads).c_str(), 1);
    }
  });

  const SignalHandlerGuard guard;
  cl_uint count = 0;
  if (clGetPlatformIDs(0, nullptr, &count) != CL_SUCCESS || count == 0) return {};
  std::vector<cl_platform_id> platforms(count);
  check(clGetPlatformIDs(count, platforms.data(), nullptr), "list the platforms");

  std::vector<DeviceInfo> devices;
  for (cl_platform_id platform : platforms) {
    // A driver without its hardware must not hide the other platforms.
    if (clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, 0, nullptr, &count) != CL_SUCCESS || count == 0) continue;
    std::vector<cl_device_id> ids(count);
    check(clGetDeviceIDs(platform, CL_DEVICE_TYPE_ALL, count, ids.data(), nullptr), "list the devices");
    for (cl_device_id id : ids) devices.push_back(describe_device(platform, id, static_cast<int>(devices.size())));
  }
  return devices;
}

}  // namespace quire::opencl
