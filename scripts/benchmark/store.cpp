// One paged adjustment, with raw or compressed blocks, and perhaps behind a simulated disk. Prints a line of JSON.
//
//   store_benchmark INPUT OUT CEILING_MIB THREADS raw|zstd DISK_MB_PER_SECOND      (0 for the real disk and its cache)
#include <fmt/format.h>
#include <sys/resource.h>

#include <thread>

#include "engine/commands/adjust/adjustment.h"

namespace {

// It serves one request at a time, has no cache and needs no seeks.
class SimulatedDisk {
 public:
  explicit SimulatedDisk(double bytes_per_second) : rate_(bytes_per_second) {}

  void transfer(std::size_t bytes) {
    const std::chrono::duration<double> time(static_cast<double>(bytes) / rate_);
    std::unique_lock lock(mutex_);
    const Clock::time_point done =
        std::max(idle_from_, Clock::now()) + std::chrono::duration_cast<Clock::duration>(time);
    idle_from_ = done;
    lock.unlock();
    std::this_thread::sleep_until(done - kQueue);
  }

 private:
  using Clock = std::chrono::steady_clock;
  // Reading ahead and writing behind keep a real disk busy while its user prepares the next request.
  static constexpr std::chrono::milliseconds kQueue{10};

  double rate_;
  std::mutex mutex_;
  Clock::time_point idle_from_;
};

double processor_seconds() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<double>(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
         1e-6 * static_cast<double>(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
}

void run(const std::vector<std::string>& arguments) {
  quire::Options options;
  options.memory = std::stoull(arguments[2]) * quire::kMiB;
  options.threads = std::stoi(arguments[3]);
  options.restart = true;
  // Checkpoints by the clock would give a slower run more to write.
  options.checkpoint_every = std::numeric_limits<double>::infinity();
  quire::TestHooks hooks;
  hooks.never_compress = arguments[4] == "raw";
  const double rate = 1e6 * std::stod(arguments[5]);
  SimulatedDisk disk(rate);
  if (rate > 0) hooks.after_transfer = [&](std::size_t bytes) { disk.transfer(bytes); };
  const quire::Summary summary = quire::adjust(arguments[0], arguments[1], options, hooks);
  fmt::print(R"({{"seconds": {:.2f}, "processor_seconds": {:.2f}, "bytes_before_compression": {}, "bytes_stored": {}, )"
             R"("bytes_read": {}, "vtpv": {}}})"
             "\n",
             summary.seconds.total, processor_seconds(), summary.bytes_before_compression, summary.bytes_stored,
             summary.bytes_read, summary.vtpv);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 7)
      throw std::invalid_argument("usage: store_benchmark INPUT OUT CEILING_MIB THREADS raw|zstd DISK_MB_PER_SECOND");
    run({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
