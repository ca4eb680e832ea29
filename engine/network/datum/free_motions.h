// The datum defect of each component: which of the seven similarity motions its observations leave open.
//
// With G the motions' effect on the unknowns, the open ones are the null space of A·G, after each point has taken up
// what it can. Image points are blind to all seven, so only strips with control or fixed parameters need a look. Rows
// are normalised first: weights have no bearing on rank, and the weakest control still closes a motion.
#pragma once

#include "engine/model/motion.h"
#include "engine/network/lineariser.h"

namespace quire {

using MotionSquare = Eigen::Matrix<double, kMotions, kMotions>;
using MotionVector = Eigen::Matrix<double, kMotions, 1>;
using MotionRow = Eigen::Matrix<double, 1, kMotions>;

inline constexpr int kTurnAboutZ = 5;  ///< Among the motions.

struct FreeMotions {
  struct Component {
    static constexpr std::size_t kStoredBytes = 464;

    Triple centre{};
    double radius = 1;
    int defect = 0;
    /// By columns; the first `defect` span the open motions about the centre, and the others are zero.
    std::array<double, kMotions * kMotions> basis{};
    std::array<std::uint32_t, kMotions> held{};  ///< The unknowns that give it a minimal datum.
    bool has_held = false;

    Eigen::Map<const MotionSquare> open() const { return Eigen::Map<const MotionSquare>(basis.data()); }
    /// Such as "3 shifts, 3 rotations and scale".
    std::string describe() const;
  };

  std::vector<Component> components;
  bool closed = false;               ///< No motion is open, and none will be while the same observations are in use.
  std::vector<std::uint8_t> adrift;  ///< See adrift.h.
  std::uint64_t adrift_singularities = 0;  ///< How many there were when that was found.

  std::uint64_t defect() const;
  /// At the lineariser's values.
  void find(Runtime& runtime, const Lineariser& lineariser);
  /// Holds, in each open component, the best-determined unknowns that stop its motions. It keeps to its first choice.
  void hold(const Lineariser& lineariser, std::span<const double> diagonal, std::span<Pivot> pivots);

  void fields(auto& visit) { visit(components, closed), visit.since(3, adrift, adrift_singularities); }
};

/// Motions, for a network whose images may be given in the inertial frame.
class NetworkMotions {
 public:
  NetworkMotions(const Problem& problem, std::span<const double> values);

  /// G in the object's unknowns, a row for each.
  MotionMatrix of(std::uint32_t object, const Vector3& centre) const;
  /// The same in the open motions of its component.
  MotionMatrix open_of(std::uint32_t object, const FreeMotions::Component& component) const {
    return of(object, Vector3(component.centre.data())).lazyProduct(component.open());
  }
  /// Moves the object's free parameters within `values`.
  void move(std::uint32_t object, const Similarity& similarity, std::span<double> values) const;
  Vector3 position(std::uint32_t object) const { return motions_.position(object); }
  Motions& plain() { return motions_; }

 private:
  std::vector<double> in_body_frame(std::span<const double> values);

  const Problem& problem_;
  std::span<const double> values_;
  std::vector<Matrix3> body_from_icrf_;  // By object, with a body.

  Motions motions_;
};

/// The flow of a motion for unit time. Unlike its first-order form, it leaves fixed points where they are.
Similarity flow_of(const MotionVector& motion, const Vector3& centre);

/// Moves the points and objects of each component for which there is a similarity.
void move_components(Pager& pager, const Problem& problem,
                     const std::function<const Similarity*(std::uint32_t component)>& similarity_of,
                     Estimate& estimate);

}  // namespace quire
