#include "tests/kernels/backends.h"

#include <doctest/doctest.h>

#include <atomic>

#include "tests/support/lanes.h"

namespace quire::test {

const opencl::DeviceInfo& opencl_device() {
  static const std::vector<opencl::DeviceInfo> devices = opencl::find_devices(2);
  for (const opencl::DeviceInfo& device : devices) {
    if (device.has_doubles) return device;
  }
  throw DeviceError("the tests need an OpenCL device with double precision; install pocl-opencl-icd");
}

void for_each_opencl_backend(const std::function<void(opencl::TileBackend&)>& check) {
  using opencl::Shape;
  const auto make = [](const opencl::Options& options) { return opencl::make_backend(opencl_device(), options); };
  static const std::pair<std::string, std::unique_ptr<opencl::TileBackend>> backends[] = {
      {"vectors, in place", make({.shape = Shape::vectors, .in_place = true})},
      {"vectors, small cache", make({.shape = Shape::vectors, .in_place = false, .cache_bytes = 100'000})},
      {"local tiles, on copies", make({.shape = Shape::local_tiles, .in_place = false})}};
  for (const auto& backend : backends) {
    INFO("OpenCL with ", backend.first);
    check(*backend.second);
  }
}

void for_each_backend(const std::function<void(Backend&)>& check) {
  for_each_vector_width([&] { check(*make_cpu_backend()); });
  for_each_opencl_backend(check);
}

std::uint64_t fresh_key() {
  static std::atomic<std::uint64_t> last = 0;
  return ++last;
}

}  // namespace quire::test
