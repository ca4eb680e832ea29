// What the rest of the program sees of OpenCL.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "kernels/backend.h"

struct _cl_device_id;

namespace quire::opencl {

struct DeviceInfo {
  _cl_device_id* id = nullptr;
  int index = 0;  ///< The N of opencl:N, counted over all platforms.
  std::string name;
  std::string platform;
  bool is_cpu = false;
  bool shares_host_memory = false;
  bool has_doubles = false;
  int vector_doubles = 0;
  std::size_t largest_group = 0;
  std::uint64_t memory_bytes = 0;
  std::uint64_t largest_buffer_bytes = 0;
};

/// Loads every installed runtime; empty if there is none. The first call of a process sets the number of PoCL's threads
/// through the environment, so no other thread may be reading that.
std::vector<DeviceInfo> find_devices(int threads);

enum class Shape {
  vectors,      ///< One work-item per tile.
  local_tiles,  ///< One work-item per element, sharing tiles in local memory.
};

/// What is left unset suits the device.
struct Options {
  std::optional<Shape> shape;
  /// Work on the caller's panels through host pointers, instead of on copies.
  std::optional<bool> in_place;
  /// Most bytes of finished panels that stay on the device.
  std::optional<std::size_t> cache_bytes;
  /// For rehearsing a failure: every kernel launch after this many fails.
  std::optional<std::int64_t> fail_after;
};

/// Sᵀ·D·S = M⁻¹, with zeros in the rows and columns of held unknowns.
struct InverseFactors {
  std::vector<double> s;  ///< Row-major, unit lower triangular.
  std::vector<double> d;
};

class TileBackend : public Backend {
 public:
  /// The whole decomposition of a square panel of any width, with forward and backward steps side by side.
  /// Pivots are treated as in PanelWorker::factor. Storage that `result` already has is used again.
  virtual void decompose(const Panel& matrix, std::span<const double> least_pivots, std::span<Pivot> pivots,
                         InverseFactors& result) = 0;
  /// The bytes of panels that were copied to the device as sources or ancestors.
  virtual std::uint64_t uploaded_bytes() const = 0;
};

/// Compiles all kernels before it returns, so the compiler's memory is not needed later.
std::unique_ptr<TileBackend> make_backend(const DeviceInfo& device, const Options& options = {});

}  // namespace quire::opencl
