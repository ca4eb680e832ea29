#include "kernels/devices.h"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <chrono>
#include <filesystem>
#include <fstream>
#include <numeric>

#include "kernels/cpu/vectors.h"
#include "kernels/opencl/opencl_backend.h"
#include "kernels/workers.h"

namespace quire {
namespace {

/// About ten seconds of one core. A shorter job cannot win back the seconds of starting and measuring a GPU.
constexpr double kLeastFlopsPerThreadForGpu = 3e11;
constexpr double kLeastGpuSpeedUp = 1.25;

constexpr int kTrialRows = 768;
constexpr int kTrialWidth = 256;
constexpr std::size_t kTrialPanelBytes = sizeof(double) * kTrialRows * kTrialWidth;

std::optional<int> whole_number(std::string_view text) {
  int number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size() || text.starts_with('-')) return std::nullopt;
  return number;
}

std::size_t resident_set_bytes() {
  std::size_t mapped = 0, resident = 0;
  std::ifstream("/proc/self/statm") >> mapped >> resident;
  return resident * sysconf(_SC_PAGESIZE);
}

bool folder_has(const char* folder, bool (*wanted)(const std::string& name)) {
  std::error_code unreadable;
  return std::any_of(std::filesystem::directory_iterator(folder, unreadable), {},
                     [&](const auto& entry) { return wanted(entry.path().filename().string()); });
}

// Asking OpenCL loads every runtime for good, PoCL included, so first look for a GPU's device file and its driver.
bool may_have_gpu() {
  const bool hardware =
      folder_has("/dev",
                 [](const std::string& name) { return name == "nvidiactl" || name == "kfd" || name == "dxg"; }) ||
      folder_has("/dev/dri", [](const std::string& name) { return name.starts_with("renderD"); });
  const bool driver = std::getenv("OCL_ICD_VENDORS") != nullptr || std::getenv("OCL_ICD_FILENAMES") != nullptr ||
                      folder_has("/etc/OpenCL/vendors", [](const std::string& name) {
                        return name.ends_with(".icd") && !name.starts_with("pocl");
                      });
  return hardware && driver;
}

opencl::Options options_from_environment() {
  opencl::Options options;
  if (const char* launches = std::getenv("QUIRE_OPENCL_FAIL_AFTER")) {
    options.fail_after = whole_number(launches);
    if (!options.fail_after) throw std::invalid_argument("QUIRE_OPENCL_FAIL_AFTER must be a number of kernel launches");
  }
  return options;
}

void require_runtime_room(std::size_t needed, std::size_t available) {
  if (needed <= available) return;
  const std::size_t needed_mib = (needed + (1 << 20) - 1) >> 20, available_mib = available >> 20;
  throw DeviceError(
      fmt::format("the OpenCL runtime needs {}M of memory to start, but --memory leaves it {}M; raise "
                  "--memory by {}M or use --device cpu",
                  needed_mib, available_mib, needed_mib - available_mib));
}

const opencl::DeviceInfo& requested_device(const std::vector<opencl::DeviceInfo>& devices, std::optional<int> index) {
  if (devices.empty()) {
    throw DeviceError(
        "no OpenCL device was found; install a driver (pocl-opencl-icd runs on any CPU) or use --device cpu");
  }
  if (index && *index >= std::ssize(devices)) {
    throw DeviceError(fmt::format("there is no device opencl:{}; the last one that `quire devices` lists is opencl:{}",
                                  *index, devices.size() - 1));
  }
  if (index) return devices[*index];
  return *std::max_element(devices.begin(), devices.end(), [](const auto& a, const auto& b) {
    return std::pair(a.has_doubles, !a.is_cpu) < std::pair(b.has_doubles, !b.is_cpu);
  });
}

std::unique_ptr<Backend> requested_backend(std::optional<int> index, int threads, std::size_t runtime_bytes) {
  require_runtime_room(kOpenClRuntimeBytes, runtime_bytes);
  const std::size_t before = resident_set_bytes();
  const auto devices = opencl::find_devices(threads);
  auto backend = opencl::make_backend(requested_device(devices, index), options_from_environment());
  require_runtime_room(std::max(resident_set_bytes(), before) - before, runtime_bytes);
  return backend;
}

std::unique_ptr<Backend> fastest_backend(int threads, std::size_t runtime_bytes) {
  std::unique_ptr<Backend> best = make_cpu_backend();
  const std::size_t trial_bytes = best->workspace_bytes(threads, kTrialPanelBytes) + 2 * kTrialPanelBytes * threads;
  if (runtime_bytes < kOpenClRuntimeBytes + trial_bytes || !may_have_gpu()) return best;

  std::vector<opencl::DeviceInfo> devices;
  try {
    devices = opencl::find_devices(threads);
  } catch (const DeviceError&) {
    return best;
  }
  std::erase_if(devices, [](const auto& device) { return device.is_cpu || !device.has_doubles; });
  double rate_to_beat = devices.empty() ? 0 : kLeastGpuSpeedUp * measure_rate(*best, threads);
  for (const opencl::DeviceInfo& device : devices) {
    try {
      std::unique_ptr<Backend> backend = opencl::make_backend(device, options_from_environment());
      const double rate = measure_rate(*backend, threads);
      if (rate <= rate_to_beat) continue;
      rate_to_beat = rate;
      best = std::move(backend);
    } catch (const DeviceError&) {
      continue;  // A GPU that does not work is not faster. `quire devices` shows its fault.
    }
  }
  return best;
}

}  // namespace

DeviceRequest parse_device(std::string_view text) {
  using Kind = DeviceRequest::Kind;
  if (text == "auto") return {Kind::automatic};
  if (text == "cpu") return {Kind::cpu};
  if (text == "opencl") return {Kind::opencl};
  constexpr std::string_view kPrefix = "opencl:";
  if (text.starts_with(kPrefix)) {
    if (const auto index = whole_number(text.substr(kPrefix.size()))) return {Kind::opencl, index};
  }
  throw std::invalid_argument(
      fmt::format("--device must be auto, cpu, opencl or opencl:N with N from `quire devices`, not '{}'", text));
}

std::unique_ptr<Backend> choose_backend(std::string_view text, double flops, int threads, std::size_t runtime_bytes) {
  const DeviceRequest request = parse_device(text);
  threads = std::max(threads, 1);
  if (request.kind == DeviceRequest::Kind::opencl) return requested_backend(request.index, threads, runtime_bytes);
  if (request.kind == DeviceRequest::Kind::cpu || flops < kLeastFlopsPerThreadForGpu * threads)
    return make_cpu_backend();
  return fastest_backend(threads, runtime_bytes);
}

std::vector<ListedDevice> list_devices(int threads) {
  std::vector<ListedDevice> listed;
  listed.push_back({.option = "cpu",
                    .name = vector_lanes == 8   ? "processor, AVX-512"
                            : vector_lanes == 4 ? "processor, AVX2"
                                                : "processor",
                    .flops_per_second = measure_rate(*make_cpu_backend(), threads)});
  for (const opencl::DeviceInfo& device : opencl::find_devices(threads)) {
    listed.push_back({.option = fmt::format("opencl:{}", device.index),
                      .name = fmt::format("{} ({})", device.name, device.platform),
                      .is_gpu = !device.is_cpu,
                      .memory_bytes = device.memory_bytes});
    try {
      listed.back().flops_per_second = measure_rate(*opencl::make_backend(device), threads);
    } catch (const DeviceError& error) {
      listed.back().problem = error.what();
    }
  }
  return listed;
}

double measure_rate(Backend& backend, int threads) {
  constexpr int kUpdates = 6, kRuns = 5;
  std::vector<double> source((kTrialWidth + kTrialRows) * kTrialWidth, 0.01);
  std::vector<int> rows(kTrialRows);
  std::iota(rows.begin(), rows.end(), 0);
  const std::vector<double> least_pivots(kTrialWidth, 0);

  const Workers pool(threads);
  std::vector<std::unique_ptr<PanelWorker>> workers(pool.size());
  std::generate(workers.begin(), workers.end(), [&] { return backend.make_worker(); });
  std::vector<std::vector<double>> targets(pool.size());
  const auto factor_one = [&](std::size_t index, int /*thread*/) {
    std::vector<double>& target = targets[index];
    target.assign(kTrialRows * kTrialWidth, 1);
    for (int n = 0; n < kTrialWidth; ++n) target[n * kTrialWidth + n] = kTrialWidth;
    std::vector<Pivot> pivots(kTrialWidth, Pivot::regular);
    workers[index]->open_factor({target.data(), kTrialRows, kTrialWidth});
    for (int n = 0; n < kUpdates; ++n) {
      workers[index]->subtract({source.data(), kTrialWidth + kTrialRows, kTrialWidth},
                               {kTrialWidth, kTrialWidth, rows});
    }
    workers[index]->factor(least_pivots, pivots);
  };

  auto best = std::chrono::duration<double>::max();
  for (int run = 0; run < kRuns; ++run) {
    const auto start = std::chrono::steady_clock::now();
    pool.run(workers.size(), factor_one);
    best = std::min<std::chrono::duration<double>>(best, std::chrono::steady_clock::now() - start);
  }
  const double flops_per_entry = kUpdates * (2.0 * kTrialRows - kTrialWidth) + kTrialRows - kTrialWidth * 2.0 / 3;
  return pool.size() * flops_per_entry * kTrialWidth * kTrialWidth / best.count();
}

}  // namespace quire
