// What a prepared problem needs in memory and on disk.
#pragma once

#include "engine/adjust/problem.h"
#include "quire/options.h"

namespace quire {

/// Free memory for the hungriest stage, beyond the Problem itself and the device's workspace.
std::size_t least_working_bytes(const Problem& problem, int threads);

struct DiskNeeds {
  std::uint64_t work = 0;  ///< At its peak, from the first iteration on.
  std::uint64_t results = 0;
};

/// `cache_bytes` is the memory that is free for pages, and `stored_bytes` what the work folder holds already.
DiskNeeds disk_needs(const Problem& problem, const Options& options, std::size_t cache_bytes,
                     std::uint64_t stored_bytes);

}  // namespace quire
