// What a prepared problem needs: memory and disk.
#pragma once

#include "engine/job/job.h"
#include "engine/network/problem.h"
#include "quire/options.h"

namespace quire {

/// From start values of ordinary quality. The selected inverse costs two factorisations more.
inline constexpr int kUsualIterations = 4;
inline constexpr int kUsualFactorisations = kUsualIterations + 2;

/// Free memory for the hungriest stage on this grid, beyond the Problem itself and the device's workspace.
std::size_t least_working_bytes(const Problem& problem, Method method, int threads);
/// The lowest ceiling that will do, with the grid cut for it, if the process holds `held` bytes beside that.
/// It tries other cuts on the grid itself, which may be too large to copy, and leaves it cut for the job's ceiling.
std::size_t least_memory(Problem& problem, const Options& options, std::size_t held, Job& job);
/// Free memory in which nothing is paged.
std::size_t resident_working_bytes(const Problem& problem);

struct DiskNeeds {
  std::uint64_t work = 0;  ///< At its peak, from the first iteration on.
  std::uint64_t results = 0;
};
/// `cache_bytes` is the memory that is free for pages.
DiskNeeds disk_needs(const Problem& problem, const Options& options, std::size_t cache_bytes);

}  // namespace quire
