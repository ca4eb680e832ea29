#include "kernels/devices.h"

#include <fmt/format.h>

#include <memory>

#include "cli/commands.h"
#include "engine/job/allowance.h"
#include "kernels/workers.h"
#include "quire/error.h"
#include "storage/units.h"

namespace quire::cli {
namespace {

void print_devices(int threads) {
  const std::vector<ListedDevice> devices = list_devices(threads);
  constexpr const char* kLine = "{:<10}{:<6}{:>7}{:>9}  {}\n";
  fmt::print(kLine, "--device", "kind", "memory", "GF/s", "name");
  for (const ListedDevice& device : devices) {
    fmt::print(kLine, device.option, device.is_gpu ? "GPU" : "CPU",
               device.memory_bytes > 0 ? size_text(device.memory_bytes) : "-",
               device.problem.empty() ? fmt::format("{:.1f}", device.flops_per_second / 1e9) : "-", device.name);
    if (!device.problem.empty()) fmt::print("          cannot be used: {}\n", device.problem);
  }
  fmt::print("\nMeasured on updating and factoring panels, with --threads {}.\n", threads);
  if (devices.size() == 1) fmt::print("No OpenCL device was found.\n");
}

}  // namespace

void add_devices(Command& program) {
  Command command =
      program.add_command("devices", "List compute devices and their measured speed", "  quire devices --threads 4");
  const auto threads = std::make_shared<int>(Workers::available());
  command.option("--threads", "N", *threads, "Threads to measure with (default: all cores)");
  command.run([threads] {
    if (*threads < 1 || *threads > 1024) throw InputError("--threads must be from 1 to 1024");
    RunOptions options;
    options.threads = *threads;
    options.memory = resident_bytes() + kOpenClRuntimeBytes;
    Allowance(options).require_address_space_for_opencl();
    print_devices(*threads);
    return 0;
  });
}

}  // namespace quire::cli
