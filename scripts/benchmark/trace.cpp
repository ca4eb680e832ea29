// One adjustment without statistics. Prints a line of JSON with vtpv against the time since the input was read.
//
//   trace_benchmark INPUT OUT CEILING_MIB THREADS cholesky|iterative
#include <fmt/format.h>

#include <chrono>

#include "quire/adjust.h"

namespace {

void run(const std::vector<std::string>& arguments) {
  quire::Options options;
  options.memory = std::stoull(arguments[2]) << 20;
  options.threads = std::stoi(arguments[3]);
  options.method = arguments[4] == "iterative" ? quire::Method::iterative : quire::Method::cholesky;
  options.quality = quire::Quality::none;
  options.restart = true;
  const auto start = std::chrono::steady_clock::now();
  std::vector<std::pair<double, double>> trace;
  options.on_message = [&](std::string_view text, bool /*important*/) {
    const std::size_t at = text.find(": vtpv ");
    if (at == std::string_view::npos || text.find("rejected") != std::string_view::npos) return;
    const std::chrono::duration<double> time = std::chrono::steady_clock::now() - start;
    trace.emplace_back(time.count(), std::stod(std::string(text.substr(at + 7))));
  };
  const quire::Summary summary = quire::adjust(arguments[0], arguments[1], options);
  std::string points = fmt::format("[0, {}]", summary.vtpv_start);
  for (const auto& [seconds, vtpv] : trace)
    points += fmt::format(", [{:.3f}, {}]", seconds - summary.seconds.import, vtpv);
  fmt::print("{{\"trace\": [{}]}}\n", points);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    if (argc != 6)
      throw std::invalid_argument("usage: trace_benchmark INPUT OUT CEILING_MIB THREADS cholesky|iterative");
    run({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
