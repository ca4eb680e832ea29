#pragma once

#include <functional>
#include <string>

#include "kernels/opencl/opencl_backend.h"

namespace quire::test {

/// The first OpenCL device with double precision. The tests fail without one.
const opencl::DeviceInfo& opencl_device();

/// Runs the check on both work-group shapes, in place and on copies.
void for_each_opencl_backend(const std::function<void(opencl::TileBackend&)>& check);

/// The same, and on the CPU.
void for_each_backend(const std::function<void(Backend&)>& check);

/// A key that no panel has had.
std::uint64_t fresh_key();

}  // namespace quire::test
