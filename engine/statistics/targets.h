// Single unknowns as linear functions f of all unknowns, for which whole columns Q·f of the cofactor matrix are solved.
// Outer reliability and joint covariances are both made of these.
#pragma once

#include <set>

#include "engine/statistics/assessment.h"

namespace quire {

/// Which objects the user has asked about.
struct Selection {
  bool all = false;
  std::vector<std::pair<ObjectKind, std::string>> objects;  ///< In the user's order.
};

struct Target {
  ObjectKind kind;
  std::string id;
  std::string name;              ///< Of the parameter.
  double unit = 1;               ///< See parameter_unit.
  int index = 0;                 ///< Of the parameter in its object.
  std::uint32_t object = kNone;  ///< kNone for a tie point, which is then group `group` of strip `strip`.
  std::uint64_t strip = 0;
  std::uint32_t group = 0;
  std::uint32_t component = kNone;

  std::vector<std::pair<std::uint32_t, double>> reduced;  ///< f after the elimination of the points.
  Vector3 local = Vector3::Zero();                        ///< Tᵀ·f
  MotionVector gamma = MotionVector::Zero();              ///< Gᵀ·f
  MotionVector local_u = MotionVector::Zero();            ///< What its own point adds to fᵀ·U.
};

/// Hands out the selected unknowns that have an sd, in batches: resident objects first, then tie points.
class TargetSource {
 public:
  struct Position {
    static constexpr std::size_t kStoredBytes = 24;

    std::uint32_t object = 0;
    std::uint64_t strip = 0;
    std::uint32_t group = 0;
  };

  TargetSource(const Assessment& assessment, const ReducedSystem& system, const Selection& selection);

  /// Whole objects until there are `count` targets or more. Empty at the end.
  std::vector<Target> next(Position& position, std::size_t count);

 private:
  bool selected(ObjectKind kind, std::string_view id) const {
    return all_ || chosen_.contains({kind, std::string(id)});
  }
  void add_object(std::uint32_t object, std::vector<Target>& targets) const;
  void add_points(Position& position, std::size_t count, std::vector<Target>& targets);

  const Assessment& assessment_;
  const ReducedSystem& system_;
  const Problem& problem_;
  bool all_;
  std::set<std::pair<ObjectKind, std::string>> chosen_;
};

/// X = C·f in the minimal datum, row-major: the reduced system's unknowns by the targets.
Buffer solve_targets(Runtime& runtime, const Grid& grid, ReducedSystem& system, std::span<const Target> targets);

/// How many targets to solve at once. It depends on the ceiling, and not on what is free at the time.
std::size_t targets_per_batch(const Problem& problem, std::size_t memory_limit);

}  // namespace quire
