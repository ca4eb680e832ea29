// The observation equations of a network at given values, strip by strip.
#pragma once

#include "engine/model/measurement_type.h"
#include "engine/network/verdicts.h"
#include "engine/network/views.h"
#include "quire/options.h"

namespace quire {

/// One set of values: those of the resident objects, and a generation of the points' pages.
struct Estimate {
  std::vector<double> values;
  int generation = 0;

  void fields(auto& visit) { visit(values, generation); }
};

/// A rejected observation keeps its rows, times this. They then count for nothing, yet its own leverage over the square
/// of this is the variance of its prediction, which decides whether it may come back.
inline constexpr double kRejectedWeight = 1e-9;

template <>
inline constexpr std::size_t kStoredBytesOf<Loss> = 16;

/// The stochastic model beyond the stated sigmas.
struct Weighting {
  Loss loss;
  std::vector<double> sigma_factors;  ///< By group.
  bool has_verdicts = false;

  /// For an observation whose residual in sigmas has this squared length: its share of the cost, and the factor on its
  /// rows that makes least squares minimise that cost.
  double cost(double square) const;
  double weight(double square) const;

  void fields(auto& visit) { visit(loss, sigma_factors, has_verdicts); }
};

/// An observation at the present values, in its own unit.
struct Reading {
  int rows = 1;
  Triple v{};
  Triple sigma{};  ///< Times its group's factor.
  std::uint32_t group = 0;
  Triple correlations{};  ///< Of its rows 1 and 0, 2 and 0, 2 and 1.
  bool held = false;      ///< No loss weighs it down.

  bool correlated() const { return correlations != Triple{}; }
  /// L and L⁻¹ for the covariance L·Lᵀ, padded with the identity.
  Matrix3 lower() const;
  Matrix3 whitening() const;
  double square() const;
};

struct Cost {
  double cost = 0;  ///< What the iteration minimises.
  double vtpv = 0;  ///< With the weights that the loss gives; the same for least squares.

  void operator+=(const Cost& other) { cost += other.cost, vtpv += other.vtpv; }
};

/// The pages of a strip. `tracks` and `points` are empty for a strip of items, and `verdicts` before any snooping.
struct StripPages {
  Page tracks, points, verdicts;

  StripPages() = default;
  StripPages(StripPages&&) = default;
  StripPages& operator=(StripPages&& other) noexcept {
    tracks.retire();
    std::swap(tracks, other.tracks), std::swap(points, other.points), std::swap(verdicts, other.verdicts);
    return *this;
  }
  /// Tracks are scanned over and over. Evicting the latest keeps at least some of them, and all else, in memory.
  ~StripPages() { tracks.retire(); }

  const Verdict* verdict_at(std::uint32_t observation) const {
    return verdicts ? verdicts.data<Verdict>() + observation : nullptr;
  }
};

class RayQueue;

class Lineariser : public EquationSource {
 public:
  /// Keeps references to all of these.
  Lineariser(Pager& pager, const Problem& problem, const Estimate& estimate, const Weighting& weighting);

  std::size_t strips() const override { return problem_.strips(); }
  std::size_t strip_bytes() const override { return problem_.strip_bytes; }
  void prefetch(std::size_t strip) const override;
  /// A group for each track, with its rays and then its observed coordinates; or a group for each item.
  void linearise(std::size_t strip, Equations& out) const override;

  StripPages pages(std::size_t strip) const;
  /// Replaces `out` by the equations of one track. `verdicts`, if not null, starts at its first observation.
  void linearise_alone(const Track& track, const Vector3& point, const Verdict* verdicts, Equations& out) const;
  /// Of all rays of a page of tracks in their order, at these points.
  void find_residuals(const Page& tracks, const PointValue* points, Appendable<Pair>& residuals) const;
  /// `residuals` are those of its rays, if they are known.
  Cost cost_of(const Track& track, const Vector3& point, const Verdict* verdicts,
               const Pair* residuals = nullptr) const;
  Reading read(const Ray& ray, const Pair& residual) const {
    const double factor = weighting_.sigma_factors[ray.group];
    return {2, {residual[0], residual[1]}, {ray.sigma[0] * factor, ray.sigma[1] * factor}, ray.group};
  }
  /// An observed coordinate of a tie point.
  Reading read(const Track& track, const Vector3& point, std::uint32_t axis) const;
  Reading read(const Item& item) const;

  /// The cost of a strip of items, without those that are rejected.
  Cost cost_of_items(std::size_t strip) const;
  /// An item's own rows, whitened by its own covariance and not weighted, as the only observation of `out`.
  void linearise_item(const Item& item, Equations& out) const;

  /// The derivatives of an observed coordinate of a tie point.
  Vector3 coordinate_axis(const Track& track, const Vector3& point, std::uint32_t axis) const;

  Vector3 point_of(const Track& track, const PointValue& value) const { return Vector3(coordinates_of(track, value)); }
  const Problem& problem() const { return problem_; }
  const Estimate& estimate() const { return estimate_; }
  const Weighting& weighting() const { return weighting_; }
  const Views& views() const { return views_; }

  static std::size_t resident_bytes(const Problem& problem);

 private:
  friend class RayQueue;

  // How an image's unknowns enter its rays.
  struct Wiring {
    std::array<Link, 3> links;
    std::uint16_t free_intrinsics;
    std::uint8_t link_count;
    std::uint8_t pose_row, camera_row, mount_row;
    bool plain;  // No body or flight, all six of the pose are unknowns, and all or none of a mount's.
    bool mounted, mount_free;
    std::uint32_t axes;  // In angle_axes_, or kNone if the pose moves by turns.
  };
  // How a camera sits on its rig, in the axes of the points.
  struct Mounting {
    Vector3 lever;
    Matrix3 shift_axes, turn_axes;  // Of the mount's unknowns.
  };
  // A ray's rows, divided by its sigmas and times its weight.
  struct WeighedRay {
    Eigen::Array2d residual, scale;
    double weight;
    Trajectory::ByPoint by_point;
    ProjectionDerivatives by;  // Not scaled.
  };
  using Part = RayDerivatives::Part;

  Wiring wire(const Image& image) const;
  const double* coordinates_of(const Track& track, const PointValue& value) const {
    return track.tied() ? &estimate_.values[problem_.network.objects[track.object].first] : value.position.data();
  }
  void add_track(const Track& track, const double* point, const Verdict* verdicts, RayQueue& queue,
                 Equations& out) const;
  void add_general_ray(const Track& track, const Vector3& point, std::uint32_t index, const Verdict* verdict,
                       Equations& out) const;
  void add_flown_ray(const Track& track, const Vector3& point, std::uint32_t index, const Verdict* verdict,
                     Equations& out) const;
  WeighedRay weigh(const View& view, const Ray& ray, const Vector3& point, const Verdict* verdict) const;
  void add_ray_rows(const WeighedRay& ray, RayDerivatives& derivatives, std::uint32_t index, Equations& out) const;
  void add_coordinates(const Track& track, const Vector3& point, const Verdict* verdicts, Equations& out) const;
  // For a ray with these two rows of local derivatives, and a third of their sum of squares.
  static void join_group(double share, Triple* local, Equations::Group& group) {
    group.scale += share;
    if (group.free_axes == 0b111) return;
    for (int i = 0; i < 6; ++i) local[i / 3][i % 3] *= group.free_axes >> i % 3 & 1;
  }
  void add_items(std::size_t strip, const StripPages& data, Equations& out) const;
  Reading evaluate(const Item& item, MeasurementResidual& evaluated) const;
  void add_item(const Item& item, const Reading& reading, MeasurementResidual& evaluated, double weight,
                Equations& out) const;
  Equations::Rows add_parts(std::span<Part> parts, int rows, Tag tag, double weight, bool by_turns,
                            Equations& out) const;
  double weight_of(double square, const Verdict* verdict) const {
    if (verdict != nullptr && verdict->out()) return kRejectedWeight;
    return weighting_.loss.kind == Loss::Kind::squared ? 1 : weighting_.weight(square);
  }

  Pager& pager_;
  const Problem& problem_;
  const Estimate& estimate_;
  const Weighting& weighting_;
  Table& strips_;
  Table& points_;
  Views views_;
  std::vector<Wiring> wirings_;
  std::vector<Mounting> mountings_;  // By image, if any has a mount.
  std::vector<Matrix3> angle_axes_;
  std::vector<std::uint32_t> axes_of_object_;
  std::vector<BodyOrientation> body_;  // By image.
};

}  // namespace quire
