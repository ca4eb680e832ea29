#include "engine/job/allowance.h"

#include <fmt/format.h>

#include "engine/job/options.h"
#include "kernels/workers.h"
#include "quire/error.h"
#include "storage/block_store.h"
#include "storage/ceiling.h"
#include "storage/process_share.h"

namespace quire {
namespace {

// What the smallest network takes on top of the program itself, and what each further thread adds.
constexpr std::size_t kLeastWorkingBytes = 24 * kMiB;
constexpr std::size_t kBytesPerThread = 12 * kMiB;
// Named to those who gave too little even for that. It suffices for a block of a few hundred images.
constexpr std::size_t kLeastNamedCeiling = 48 * kMiB;

// Address space, hardly any of which becomes resident. OpenBLAS tries for ever if it cannot map its buffer, and TBB
// ends the process if it cannot start a thread, so it must be there beforehand.
constexpr std::uint64_t kBlasBufferBytes = 129 * kMiB;
constexpr std::uint64_t kStackAndArenaBytes = 72 * kMiB;
// The page loader's and one that removes files. The caller's own stack and arena leave room for PROJ.
constexpr int kHelperThreads = 2;
constexpr std::uint64_t kOpenClAddressBytes = 2 * kGiB;

}  // namespace

Allowance::Allowance(const RunOptions& options)
    : address_(address_limit()), given_memory_(options.memory), given_threads_(options.threads) {
  check_options(options);
  memory_ = options.memory.value_or((options.guest ? 0 : resident_bytes()) + available_memory_bytes() / 2);
  resident_ = ProcessShare(memory_, options.guest).resident();
  if (!address_) return;
  const std::size_t least = std::max(kLeastNamedCeiling, ceiling_above(resident_ + kLeastWorkingBytes));
  const auto fits = [&](std::size_t ceiling, int threads) {
    return address_bytes(ceiling, threads, address_->bytes) <= address_->bytes;
  };
  if (!fits(least, 1)) throw MachineError(address_refusal("for even a small network", least));
  // A ceiling that nobody asked for leaves the threads up to half of what is left.
  int threads = given_memory_ ? 1 : threads_under(least + address_->room());
  while (threads > 1 && !fits(std::max<std::size_t>(least, address_->room() / 4), threads)) --threads;
  while (memory_ > least && !fits(memory_, threads)) {
    memory_ = std::max(least, (memory_ - memory_ / 16) / kMiB * kMiB);
    lowered_ = true;
  }
}

// Vectors reserve more than they fill, and the budget's pool has holes.
std::uint64_t Allowance::address_bytes(std::size_t ceiling, int threads, std::uint64_t limit) const {
  return address_->used + ceiling + ceiling / 4 + BlockStore::mapped_bytes(limit) + threads * kBlasBufferBytes +
         (threads + kHelperThreads) * kStackAndArenaBytes;
}

int Allowance::threads_under(std::size_t ceiling) const {
  const std::size_t spare = ceiling - std::min(ceiling, resident_ + kLeastWorkingBytes);
  const std::size_t wanted = given_threads_ > 0 ? given_threads_ : Workers::available();
  int threads = static_cast<int>(std::min(wanted, 1 + spare / kBytesPerThread));
  // A higher ceiling is only ever named, together with the address space that it takes.
  if (!address_ || ceiling > memory_) return threads;
  while (threads > 1 && address_bytes(ceiling, threads, address_->bytes) > address_->bytes) --threads;
  return threads;
}

std::vector<std::string> Allowance::notices() const {
  std::vector<std::string> texts;
  if (lowered_ && given_memory_)
    texts.push_back(fmt::format("{} has room for a ceiling of {} only", address_->text(), size_text(memory_)));
  if (threads() < given_threads_) {
    const bool by_address = address_ && address_bytes(memory_, threads() + 1, address_->bytes) > address_->bytes;
    texts.push_back(fmt::format("{} has room for {} of the {} threads", by_address ? address_->text() : "--memory",
                                threads(), given_threads_));
  }
  return texts;
}

bool Allowance::has_address_space_for_opencl() const {
  return !address_ || address_bytes(memory_, threads(), address_->bytes) + kOpenClAddressBytes <= address_->bytes;
}

void Allowance::require_address_space_for_opencl() const {
  if (!address_ || has_address_space_for_opencl()) return;
  throw MachineError(
      fmt::format("{} leaves too little address space for an OpenCL runtime, which needs {} of its own; raise it, or "
                  "do without one (--device cpu)",
                  address_->text(), size_text(kOpenClAddressBytes)));
}

void Allowance::require_least() const {
  const std::size_t least = resident_ + kLeastWorkingBytes;
  if (memory_ < least)
    throw CeilingTooLow(memory_, std::max(ceiling_above(least), kLeastNamedCeiling), "for any network");
}

std::size_t Allowance::ceiling_for(const WorkingBytes& needs) const {
  return ceiling_for(needs, resident_ + kLeastWorkingBytes / 2);
}

std::size_t Allowance::ceiling_for(const WorkingBytes& needs, std::size_t held) const {
  // Needs jump with the grid and the threads, so the margin above a ceiling that fits must fit as well.
  const auto fits = [&](std::size_t ceiling) { return held + needs(ceiling, threads_under(ceiling)) <= ceiling; };
  std::size_t ceiling = std::max(held, ceiling_above(resident_ + kLeastWorkingBytes));
  while (!fits(ceiling) || !fits(ceiling_above(ceiling))) ceiling += ceiling / 32;
  return ceiling_above(ceiling);
}

std::string Allowance::address_refusal(std::string_view purpose, std::size_t ceiling) const {
  // With room for the next run to start a little larger, and to step its ceiling down.
  const std::size_t ample = ceiling_above(ceiling) + 8 * kMiB;
  std::uint64_t wanted = address_->bytes / kMiB * kMiB;
  while (address_bytes(ample, 1, wanted) > wanted) wanted += 16 * kMiB;
  return fmt::format("the address space under {} is too small {}: it needs at least {} {} ({}), with --memory {}",
                     address_->text(), purpose, address_->name, wanted / kKiB, size_text(wanted), size_text(ceiling));
}

std::string Allowance::refusal(std::string_view purpose, std::size_t wanted) const {
  if (address_ && address_bytes(wanted, 1, address_->bytes) > address_->bytes) return address_refusal(purpose, wanted);
  return CeilingTooLow(memory_, wanted, purpose).what();
}

}  // namespace quire
