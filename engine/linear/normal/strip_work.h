// One strip on its way through the linear solver, and the loop that takes all strips through it.
#pragma once

#include <atomic>
#include <functional>

#include "engine/linear/grid.h"
#include "engine/linear/normal/elimination.h"
#include "kernels/cpu/rays.h"

namespace quire {

/// Like all that threads have one each of, it has cache lines of its own.
struct alignas(64) StripWork {
  /// The terms that fall into one block column of N.
  struct Column {
    std::uint32_t block;
    std::uint32_t first_term, terms;
    std::uint32_t first_ray, rays;
  };

  std::size_t strip = 0;
  Equations equations;
  Elimination elimination;
  Appendable<Term> terms;
  Appendable<RayTerm> rays;
  std::vector<Column> columns;  ///< By increasing block.

  /// Sorts the observations and the eliminated groups into `columns`, after Elimination::reduce.
  /// `scratch` has an entry for each block, and any contents.
  void index_columns(std::span<std::uint32_t> scratch);
  std::span<const Term> terms_of(const Column& column) const {
    return {terms.begin() + column.first_term, column.terms};
  }
  std::span<const RayTerm> rays_of(const Column& column) const {
    return {rays.begin() + column.first_ray, column.rays};
  }
  RayArrays ray_arrays() const {
    return {equations.links.begin(), equations.values.begin(), elimination.q.begin()->data(),
            elimination.residual.begin()};
  }
};

/// Strips pass in batches. Threads share the strips of a batch, and results are then combined in the order of the
/// strips, so nothing depends on the number of threads or on the size of a batch.
class StripPass {
 public:
  /// In a shallow pass `combine` needs only the number of strips and what the caller keeps by slot. Each thread then
  /// works in one StripWork, which stays in its cache.
  enum class Depth { deep, shallow };

  /// `extra_bytes` is what the caller holds for each slot of a batch.
  StripPass(Runtime& runtime, const Grid& grid, const EquationSource& source, std::size_t extra_bytes, Depth depth);

  std::size_t slots() const { return batch_.size(); }
  /// An entry for each block, for this worker alone.
  std::span<std::uint32_t> scratch(int worker) { return scratch_[worker]; }

  /// From within `each`: returns once all earlier strips are past this place, which then is the strip's own. Places
  /// must rise from call to call. So strips can add to shared sums in their order, while their equations are in the
  /// cache.
  void take_turn(std::size_t slot, std::uint32_t place = kLastPlace) {
    turns_[slot].place.store(place, std::memory_order_release);
    if (place >= turns_[slot].clear_below) await_turn(slot, place);
  }

  struct Steps {
    /// In parallel, with the strip just linearised. `slot` is below slots().
    std::function<void(StripWork& work, std::size_t slot, int worker)> each;
    /// On the calling thread; slot i is batch[i].
    std::function<void(std::span<StripWork> batch)> combine;
    /// If set, only the strips that it accepts are linearised; the others come with no equations.
    std::function<bool(std::size_t strip)> wanted;
  };

  /// Goes on from `next_strip`, which it keeps up to date, and offers a commit point after each batch.
  void run(std::string_view task, std::uint64_t& next_strip, const Steps& steps);
  /// All strips, with no commit point, for passes too short to be worth resuming. A stop request still ends it.
  void run(std::string_view task, const Steps& steps);

 private:
  static constexpr std::uint32_t kDone = UINT32_MAX, kLastPlace = kDone - 1;
  struct alignas(64) Turn {
    std::atomic<std::uint32_t> place = 0;
    std::uint32_t clear_below = 0;
  };

  void await_turn(std::size_t slot, std::uint32_t place);
  void run_batch(std::string_view task, std::uint64_t& next_strip, const Steps& steps);

  Runtime& runtime_;
  const EquationSource& source_;
  std::vector<StripWork> batch_;
  std::vector<Turn> turns_;
  Depth depth_;
  bool warm_ = false;
  std::vector<std::vector<std::uint32_t>> scratch_;
  Reservation reservation_;
};

/// Memory that a slot of a batch takes, for a source with this EquationSource::strip_bytes.
inline std::size_t strip_work_bytes(std::size_t strip_bytes) { return 3 * strip_bytes; }

}  // namespace quire
