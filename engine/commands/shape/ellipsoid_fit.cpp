#include "engine/commands/shape/ellipsoid_fit.h"

#include <utility>

#include "engine/commands/shape/harmonics.h"
#include "engine/model/symmetric_eigen.h"

namespace quire::shape {
namespace {

using Nine = Eigen::Matrix<double, 9, 1>;  // c, then M as xx, yy, zz, xy, xz, yz.
using NineByNine = Eigen::Matrix<double, 9, 9>;

constexpr double kLeastEigenvalue = 1e-13;

Matrix3 quadric_of(const Nine& p) {
  Matrix3 m;
  m << p[3], p[6], p[7], p[6], p[4], p[8], p[7], p[8], p[5];
  return m;
}

// `of_centre`, followed by the derivatives of aᵀ·M·b.
Nine derivatives(const Vector3& of_centre, const Vector3& a, const Vector3& b) {
  Nine row;
  row << of_centre[0], of_centre[1], of_centre[2], a[0] * b[0], a[1] * b[1], a[2] * b[2], a[0] * b[1] + a[1] * b[0],
      a[0] * b[2] + a[2] * b[0], a[1] * b[2] + a[2] * b[1];
  return row;
}

// In the ellipsoid's axes the nearest point to y is y_i / (1 + t·λ_i), for the root t of a convex, falling function.
// Newton's method reaches it from below.
double foot_parameter(const Vector3& y, const Vector3& lambda) {
  const Eigen::Array3d reach = (y.array().abs() * lambda.array().sqrt()).max(1e-12);
  double t = ((reach - 1) / lambda.array()).maxCoeff();
  for (int step = 0; step < 100; ++step) {
    const Eigen::Array3d shrink = (1 + t * lambda.array()).inverse();
    const Eigen::Array3d terms = (reach * shrink).square();
    const double excess = terms.sum() - 1;
    t += excess / (2 * (terms * shrink * lambda.array()).sum());
    if (excess < 1e-9) break;
  }
  return t;
}

struct NormalSums {
  NineByNine matrix = NineByNine::Zero();
  Nine right = Nine::Zero();
  double vtpv = 0, squares = 0;

  void add(const Nine& row, double v, double sigma) {
    const Nine weighted = row / (sigma * sigma);
    matrix.noalias() += weighted * row.transpose();
    right -= weighted * v;
    vtpv += v * v / (sigma * sigma);
    squares += v * v;
  }
};

// It works on points that are centred and scaled to about unit size.
class EllipsoidFitter {
 public:
  EllipsoidFitter(Runtime& runtime, SurfacePoints& points) : runtime_(runtime), points_(points) {
    const auto count = static_cast<double>(points.size());
    Vector3 sum = Vector3::Zero();
    for_each_point([&](const Vector3& x, double /*sigma*/) { sum += x; });
    origin_ = sum / count;
    double squares = 0;
    for_each_point([&](const Vector3& x, double /*sigma*/) { squares += x.squaredNorm(); });
    if (squares > 0) scale_ = std::sqrt(squares / count);
  }

  std::optional<FittedEllipsoid> fit() {
    Nine p = algebraic_fit();
    std::optional<NormalSums> sums = linearise(p);
    if (!sums) sums = linearise(p = (Nine() << 0, 0, 0, 1, 1, 1, 0, 0, 0).finished());
    const double redundancy = static_cast<double>(points_.size()) - 9;
    double length = 1;
    for (int pass = 0; pass < 200 && sums; ++pass) {
      const SymmetricEigen normal(sums->matrix);
      if (!(normal.values[0] > kLeastEigenvalue * normal.values[8])) break;
      const Nine step = normal.solve(sums->right, 0);
      // Done within a thousandth of an sd, or of what rounding allows.
      if (step.dot(sums->right) <= std::max(1e-6 / redundancy, 1e-12) * sums->vtpv || step.norm() < 1e-11)
        return describe(p + step, *sums, normal, redundancy);
      const std::optional<NormalSums> next = linearise(p + length * step);
      if (next && next->vtpv <= sums->vtpv * (1 + 1e-10)) {
        p += std::exchange(length, 1) * step;
        sums = next;
      } else {
        length /= 2;
      }
    }
    return std::nullopt;
  }

 private:
  void for_each_point(const auto& visit) {
    for (std::uint64_t i = 0; i < points_.size(); ++i) {
      const SurfacePoint point = points_[i];
      visit((point.position - origin_) / scale_, point.sigma / scale_);
      if (i % (64 * kRecordsPerCommit) != 0) continue;
      runtime_.progress("ellipsoid", static_cast<double>(i), static_cast<double>(points_.size()), "points");
      if (runtime_.stop_requested()) runtime_.checkpoint();
    }
  }

  // xᵀ·M·x − 2·gᵀx = 1 is linear in M and g.
  Nine algebraic_fit() {
    NormalSums sums;
    for_each_point([&](const Vector3& x, double /*sigma*/) { sums.add(derivatives(-2 * x, x, x), -1, 1); });
    Nine p = SymmetricEigen(sums.matrix).solve(sums.right, kLeastEigenvalue);
    const Vector3 g = p.head<3>();
    p.head<3>() = SymmetricEigen(quadric_of(p)).solve(g, kLeastEigenvalue);
    p.tail<6>() /= 1 + g.dot(p.head<3>());
    return p;
  }

  // A change of the unknowns moves the surface along its normal by the change of the quadric over its gradient.
  std::optional<NormalSums> linearise(const Nine& p) {
    if (!p.allFinite()) return std::nullopt;
    const SymmetricEigen quadric(quadric_of(p));
    if (!(quadric.values[0] > 0)) return std::nullopt;
    const Vector3 lambda = quadric.values;
    const Matrix3 axes = quadric.vectors;
    NormalSums sums;
    for_each_point([&](const Vector3& x, double sigma) {
      const Vector3 y = axes.transpose() * (x - p.head<3>());
      const double t = foot_parameter(y, lambda);
      const Vector3 local = y.array() / (1 + t * lambda.array());
      const Vector3 foot = axes * local;
      const Vector3 gradient = axes * (2 * lambda.cwiseProduct(local));
      const double slope = gradient.norm();
      if (slope > 0) sums.add(derivatives(-gradient, foot, foot) / slope, t * slope / 2, sigma);
    });
    return sums;
  }

  FittedEllipsoid describe(const Nine& p, const NormalSums& sums, const SymmetricEigen& normal,
                           double redundancy) const {
    FittedEllipsoid result{};
    result.sigma0 = redundancy > 0 ? std::sqrt(sums.vtpv / redundancy) : kAbsent;
    result.rms = scale_ * std::sqrt(sums.squares / static_cast<double>(points_.size()));
    const auto sd = [&](const Nine& row) { return result.sd_scale() * std::sqrt(row.dot(normal.solve(row, 0))); };
    const SymmetricEigen quadric(quadric_of(p));
    Matrix3 axes = quadric.vectors;
    if (axes(0, 0) < 0) axes.col(0) *= -1;
    if (axes(2, 2) < 0) axes.col(2) *= -1;
    axes.col(1) = cross_matrix(axes.col(2)) * axes.col(0);
    for (int i = 0; i < 3; ++i) {
      result.centre[i] = {origin_[i] + scale_ * p[i], scale_ * sd(Nine::Unit(i))};
      const Vector3 axis = axes.col(i);
      const double lambda = quadric.values[i];
      const double length = scale_ / std::sqrt(lambda);
      // First-order perturbation of an eigenvector, seen along `across`.
      const auto turn = [&](const Vector3& across) {
        Nine row = Nine::Zero();
        for (const int j : {(i + 1) % 3, (i + 2) % 3})
          row +=
              across.dot(axes.col(j)) / (lambda - quadric.values[j]) * derivatives(Vector3::Zero(), axis, axes.col(j));
        return kDegreesPerRadian * sd(row);
      };
      const std::array<double, 2> angles = degrees_of(axis);
      const Vector3 east = direction_at(0, (angles[1] + 90) / kDegreesPerRadian);
      result.axes[i] = {{length, length / (2 * lambda) * sd(derivatives(Vector3::Zero(), axis, axis))},
                        {axis.x(), axis.y(), axis.z()},
                        {angles[0], turn(cross_matrix(axis) * east)},
                        {angles[1], turn(east) / axis.head<2>().norm()}};
    }
    return result;
  }

  Runtime& runtime_;
  SurfacePoints& points_;
  Vector3 origin_ = Vector3::Zero();
  double scale_ = 1;
};

}  // namespace

std::optional<FittedEllipsoid> fit_ellipsoid(Runtime& runtime, SurfacePoints points) {
  if (points.size() < 9) return std::nullopt;
  return EllipsoidFitter(runtime, points).fit();
}

}  // namespace quire::shape
