// The ceiling and the threads that a job gets: what was asked for, within what the machine's limits allow.
#pragma once

#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "quire/options.h"
#include "storage/machine.h"

namespace quire {

/// What a job adds to the process at most, under this ceiling and with this many threads.
using WorkingBytes = std::function<std::size_t(std::size_t ceiling, int threads)>;

class Allowance {
 public:
  /// Throws MachineError if a limit on the address space leaves too little for any job.
  explicit Allowance(const RunOptions& options);

  std::size_t memory() const { return memory_; }
  int threads() const { return threads_under(memory_); }
  /// Where the job gets less than was asked for.
  std::vector<std::string> notices() const;
  bool has_address_space_for_opencl() const;
  void require_address_space_for_opencl() const;

  /// Throws CeilingTooLow if not even a small network would fit.
  void require_least() const;
  /// The lowest ceiling to name for a job of this size. A higher ceiling brings more threads, and they need more.
  std::size_t ceiling_for(const WorkingBytes& needs) const;
  /// The same, if the process holds `held` bytes beside those.
  std::size_t ceiling_for(const WorkingBytes& needs, std::size_t held) const;
  /// The message that names the limit at fault. `purpose` completes "--memory is too small ...".
  std::string refusal(std::string_view purpose, std::size_t wanted) const;

 private:
  int threads_under(std::size_t ceiling) const;
  std::uint64_t address_bytes(std::size_t ceiling, int threads, std::uint64_t limit) const;
  std::string address_refusal(std::string_view purpose, std::size_t ceiling) const;

  std::optional<AddressLimit> address_;
  std::optional<std::size_t> given_memory_;
  int given_threads_;
  std::size_t resident_;  // Before the job.
  std::size_t memory_;
  bool lowered_ = false;  // For the sake of the address space.
};

}  // namespace quire
