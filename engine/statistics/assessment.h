// The figures of every point and observation, strip by strip. Data snooping, variance components, outer reliability and
// the result tables all read these.
#pragma once

#include "engine/linear/normal/leverage.h"
#include "engine/statistics/cofactors.h"
#include "engine/statistics/testing.h"

namespace quire {

struct ObservationFigures {
  Tag tag;
  Verdict verdict;
  std::uint32_t first_scalar, scalars;
  std::uint32_t group;
  double square;  ///< Its share of vtpv.
  double weight;  ///< The factor that a robust loss has put on its weight.
};

struct PointFigures {
  const Track* track;
  Vector3 position;
  Matrix3 cofactors;  ///< In the local axes and the chosen datum. NaN where there are none.
  std::uint32_t first_observation, observations;
  std::uint32_t rays;  ///< In use.
  std::uint8_t singular_axes;
  bool has_position;  ///< False if nothing gave it one.
  bool rejected;
  bool carries_datum;
};

struct StripFigures {
  std::size_t strip = 0;
  StripPages pages;
  Appendable<PointFigures> points;  ///< None in a strip of items.
  Appendable<ObservationFigures> observations;
  /// A rejected observation has only v and w, both against the adjustment without it.
  Appendable<ScalarFigures> scalars;
  /// By scalar: an error of size mdb in it, as it enters the rows of its observation's equations. Zero if uncontrolled.
  /// In a cluster it enters other observations too, and only the mdb itself is given.
  Appendable<Triple> errors;
  double redundancy_sum = 0;

  std::span<const ObservationFigures> observations_of(const PointFigures& point) const {
    return {observations.begin() + point.first_observation, point.observations};
  }
  std::span<const ScalarFigures> scalars_of(const ObservationFigures& observation) const {
    return {scalars.begin() + observation.first_scalar, observation.scalars};
  }
};

class Assessment {
 public:
  enum class Depth {
    residuals,     ///< Needs no inverse.
    observations,  ///< r, w and mdb, which do not depend on the datum.
    everything,
  };

  /// The system is inverted unless the depth is `residuals`. `datum` and `local_axes` matter for `everything`.
  Assessment(Runtime& runtime, const Problem& problem, const Iteration& iteration, ReducedSystem& system, Depth depth,
             const TestLevels& levels, Datum datum = Datum::minimal, LocalAxes local_axes = {});

  struct Steps {
    std::function<void(std::size_t workers)> prepare;               ///< May be empty.
    std::function<void(const StripFigures&, int worker)> each;      ///< In parallel; may be empty.
    std::function<void(const StripFigures&, int worker)> in_order;  ///< Next, on the same thread.
    std::size_t bytes_per_row = 0;  ///< What the caller holds in a worker for each scalar observation.
  };
  /// See StripPass::run. Returns the seconds that went to `each` and `in_order`.
  double run(std::string_view task, std::uint64_t& next_strip, const Steps& steps);

  const Lineariser& linearised() const { return linearised_; }
  const Lineariser& current() const { return current_; }
  /// Null unless the depth is `everything`.
  const Cofactors* cofactors() const { return cofactors_ ? &*cofactors_ : nullptr; }

 private:
  struct Worker;
  void assess(StripWork& work, Worker& worker, std::span<std::uint32_t> scratch, StripFigures& out) const;
  void assess_point(const StripWork& work, Worker& worker, std::uint32_t group, const PointValue& linearised,
                    StripFigures& out) const;
  void assess_observation(const Equations::Observation& observation, const Reading& reading, const Leverage& leverage,
                          StripFigures& out) const;

  Runtime& runtime_;
  const Problem& problem_;
  ReducedSystem& system_;
  Depth depth_;
  TestLevels levels_;
  Lineariser linearised_;
  Lineariser current_;
  std::optional<Cofactors> cofactors_;
};

}  // namespace quire
