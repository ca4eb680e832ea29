// Which back end does the arithmetic.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "kernels/backend.h"

namespace quire {

/// Set aside for an OpenCL runtime before it is loaded: a little above PoCL's peak while it compiles the kernels with a
/// cold cache. Part of it is free again once choose_backend has returned.
inline constexpr std::size_t kOpenClRuntimeBytes = std::size_t{256} << 20;

/// The text of --device, read.
struct DeviceRequest {
  enum class Kind { automatic, cpu, opencl };
  Kind kind = Kind::automatic;
  std::optional<int> index;
};

/// Takes "auto", "cpu", "opencl" or "opencl:N", and throws std::invalid_argument for anything else. Loads nothing.
DeviceRequest parse_device(std::string_view text);

/// `flops` is the predicted work of the whole job, and `runtime_bytes` is how far the resident set may grow while an
/// OpenCL runtime starts. An explicit "opencl" that cannot be served is a DeviceError; "auto" then gives the CPU.
/// No other thread may be reading the environment meanwhile.
std::unique_ptr<Backend> choose_backend(std::string_view text, double flops, int threads, std::size_t runtime_bytes);

struct ListedDevice {
  std::string option;  ///< What --device calls it.
  std::string name;
  bool is_gpu = false;
  std::uint64_t memory_bytes = 0;  ///< 0 for the CPU back end.
  double flops_per_second = 0;     ///< 0 if it cannot be used.
  std::string problem;             ///< Why it cannot be used.
};

/// The CPU, then every OpenCL device. Starts and measures each, which takes seconds.
std::vector<ListedDevice> list_devices(int threads);

/// Flops per second while each thread updates and factors a typical panel, transfers included. The best of a few runs.
double measure_rate(Backend& backend, int threads);

}  // namespace quire
