#include "kernels/opencl/opencl_backend.h"

#include <fmt/format.h>
#include <malloc.h>

#include <algorithm>
#include <array>
#include <cmath>

#include "kernels/opencl/signal_guard.h"
#include "kernels/opencl/tile_worker.h"

namespace quire::opencl {
namespace {

constexpr std::size_t kCacheBytesInHostMemory = 32 << 20;
constexpr std::size_t kDriverBytesPerWorker = 4 << 20;  ///< An allowance for queued commands and staging.
constexpr std::size_t kHeapBytesWithoutCompiler = 32 << 20;

std::size_t heap_bytes_in_use() { return mallinfo2().uordblks; }

std::size_t suitable_cache_bytes(const Device& device, const Options& options) {
  if (device.in_place()) return 0;
  const std::size_t half = device.info().memory_bytes / 2;
  return std::min(half,
                  options.cache_bytes.value_or(device.info().shares_host_memory ? kCacheBytesInHostMemory : half));
}

class OpenClBackend final : public TileBackend {
 public:
  OpenClBackend(const DeviceInfo& info, const Options& options)
      : device_(info, options), cache_(suitable_cache_bytes(device_, options)), own_worker_(device_, cache_) {
    run_every_kernel();
    if (options.fail_after) device_.fail_after(*options.fail_after);
  }

  std::string name() const override { return fmt::format("opencl:{} {}", device_.info().index, device_.info().name); }

  std::unique_ptr<PanelWorker> make_worker() override { return std::make_unique<TileWorker>(device_, cache_); }

  std::size_t workspace_bytes(int workers, std::size_t panel_bytes) const override {
    if (!device_.info().shares_host_memory) return workers * (kDriverBytesPerWorker + panel_bytes);
    return workers * (kDriverBytesPerWorker + TileWorker::buffer_bytes(device_, panel_bytes)) + cache_.capacity();
  }

  void decompose(const Panel& matrix, std::span<const double> least_pivots, std::span<Pivot> pivots,
                 InverseFactors& result) override {
    const std::lock_guard lock(own_worker_mutex_);
    own_worker_.decompose(matrix, least_pivots, pivots, result);
  }

  std::uint64_t uploaded_bytes() const override { return cache_.uploaded_bytes(); }

 private:
  // Runtimes finish compiling a kernel at its first launch. The known answer also exposes a faulty driver.
  void run_every_kernel() {
    std::array<double, 2> factor = {4, 6}, inverse{}, scratch{};
    const std::array least = {0.0};
    std::array pivots = {Pivot::regular};
    const Panel panel{factor.data(), 2, 1};
    own_worker_.open_factor(panel);
    own_worker_.factor(least, pivots);
    own_worker_.open_inverse(&panel, {inverse.data(), 2, 1}, scratch.data());
    own_worker_.finish_inverse();
    double square = 4;
    InverseFactors factors;
    own_worker_.decompose({&square, 1, 1}, least, pivots, factors);
    if (!(std::abs(factor[1] - 3) + std::abs(inverse[0] - 0.25) + std::abs(factors.d[0] - 0.25) < 1e-14)) {
      throw DeviceError(fmt::format("{} gave a wrong answer to a trial problem; use --device cpu", name()));
    }
  }

  Device device_;
  PanelCache cache_;
  std::mutex own_worker_mutex_;
  TileWorker own_worker_;
};

}  // namespace

std::unique_ptr<TileBackend> make_backend(const DeviceInfo& device, const Options& options) {
  const SignalHandlerGuard guard;
  const std::size_t before = heap_bytes_in_use();
  auto backend = std::make_unique<OpenClBackend>(device, options);
  // PoCL keeps its compiler's data as long as the context lives. A second context finds the kernels in the disk cache.
  if (device.is_cpu && heap_bytes_in_use() > before + kHeapBytesWithoutCompiler) {
    backend.reset();
    backend = std::make_unique<OpenClBackend>(device, options);
  }
  malloc_trim(0);
  return backend;
}

}  // namespace quire::opencl
