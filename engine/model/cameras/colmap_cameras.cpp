#include "engine/model/cameras/colmap_cameras.h"

#include <numbers>

#include "engine/model/cameras/distortions.h"
#include "engine/model/cameras/projections.h"

namespace quire {
namespace lens {
namespace {

/// pixel = focal·distortion(projection(X, Y, Z)) + centre, where (X, Y, Z) = (qx, −qy, −qz). The parameters are one or
/// two focal lengths, the centre, the projection's and the distortion's.
template <int Focals, class Projection, class Distortion>
struct Composed {
  static constexpr int kProjection = Focals + 2;
  static constexpr int kDistortion = kProjection + Projection::kSize;

  /// Flattened, so that the compiler drops every derivative of the pieces when none is asked for.
  template <bool Derive>
  [[gnu::flatten]] static void evaluate(const double* p, const double* q, const double* measured, double* residual,
                                        ProjectionDerivatives* out) {
    const double x = q[0], y = -q[1];
    const Scale m = Projection::scale(p + kProjection, x * x + y * y, -q[2]);
    std::array<Pair, Distortion::kSize> by_k;
    const Distorted d = Distortion::apply(p + kDistortion, m.value * x, m.value * y, by_k.data());
    const Pair focal = {p[0], p[Focals - 1]};
    for (int r = 0; r < 2; ++r) residual[r] = focal[r] * d.point[r] + p[Focals + r] - measured[r];
    if constexpr (Derive) {
      const Pair by_scale = d.along({x, y});
#pragma GCC unroll 2
      for (int r = 0; r < 2; ++r) {
        const double by_m = focal[r] * by_scale[r];
        out->by_q[0][r] = focal[r] * m.value * d.by_a[r] + 2 * x * m.by_rho2 * by_m;
        out->by_q[1][r] = -focal[r] * m.value * d.by_b[r] - 2 * y * m.by_rho2 * by_m;
        out->by_q[2][r] = -m.by_z * by_m;
        for (int i = 0; i < Focals; ++i) out->by_parameters[i][r] = Focals == 1 || i == r ? d.point[r] : 0;
        for (int i = 0; i < 2; ++i) out->by_parameters[Focals + i][r] = i == r ? 1 : 0;
        for (int i = 0; i < Projection::kSize; ++i) out->by_parameters[kProjection + i][r] = m.by_parameters[i] * by_m;
        for (int i = 0; i < Distortion::kSize; ++i) out->by_parameters[kDistortion + i][r] = focal[r] * by_k[i][r];
      }
    }
  }

  static void residual(const double* p, const Sensor& /*sensor*/, const double* q, const double* measured, double* v,
                       ProjectionDerivatives* derivatives) {
    if (derivatives != nullptr) return evaluate<true>(p, q, measured, v, derivatives);
    evaluate<false>(p, q, measured, v, nullptr);
  }

  static std::array<double, 3> direction(const double* p, const Sensor& /*sensor*/, const double* measured) {
    Pair point = {(measured[0] - p[Focals]) / p[0], (measured[1] - p[Focals + 1]) / p[Focals - 1]};
    if constexpr (Distortion::kSize > 0) point = undistort(&Distortion::apply, p + kDistortion, point);
    const auto [x, y, z] = Projection::ray(p + kProjection, point[0], point[1]);
    const double length = std::sqrt(x * x + y * y + z * z);
    return {x / length, -y / length, -z / length};
  }
};

CameraModel with_parameter_names(CameraModel model, int focals, std::initializer_list<std::string_view> extra) {
  using Names = std::vector<std::string_view>;
  model.estimated = focals == 1 ? Names{"f"} : Names{"fx", "fy"};
  model.parameters = model.estimated;
  for (const std::string_view name : {"cx", "cy"}) model.parameters.push_back(name);
  for (const std::string_view name : extra) {
    model.parameters.push_back(name);
    model.estimated.push_back(name);
  }
  return model;
}

template <int Focals, class Projection, class Distortion = Undistorted>
CameraModel compose(std::string_view name, std::initializer_list<std::string_view> extra = {}) {
  using Model = Composed<Focals, Projection, Distortion>;
  return with_parameter_names({name, {}, {}, &Model::residual, &Model::direction, Projection::kSeesBehind}, Focals,
                              extra);
}

/// x = w·(½ + longitude/2π), y = h·(½ − latitude/π). The x residual takes the short way round the seam.
void panorama_residual(const double* p, const Sensor& /*sensor*/, const double* q, const double* measured,
                       double* residual, ProjectionDerivatives* out) {
  using std::numbers::pi;
  const double level2 = q[0] * q[0] + q[2] * q[2];
  const double level = level2 > 0 ? std::sqrt(level2) : kAbsent;  // A pole has no longitude.
  double across = 0.5 + std::atan2(q[0], -q[2]) / (2 * pi);
  across -= std::round(across - measured[0] / p[0]);
  const double down = 0.5 - std::atan2(q[1], level) / pi;
  residual[0] = p[0] * across - measured[0];
  residual[1] = p[1] * down - measured[1];
  if (out == nullptr) return;
  const double x = p[0] / (2 * pi * level2);
  const double y = p[1] / (pi * (level2 + q[1] * q[1]));
  *out = {{{-x * q[2], y * q[1] * q[0] / level}, {0, -y * level}, {x * q[0], y * q[1] * q[2] / level}},
          {{across, 0}, {0, down}}};
}

std::array<double, 3> panorama_direction(const double* p, const Sensor& /*sensor*/, const double* measured) {
  const double longitude = (measured[0] / p[0] - 0.5) * 2 * std::numbers::pi;
  const double latitude = (0.5 - measured[1] / p[1]) * std::numbers::pi;
  return {std::cos(latitude) * std::sin(longitude), std::sin(latitude), -std::cos(latitude) * std::cos(longitude)};
}

std::vector<CameraModel> in_order_of_id() {
  return {
      compose<1, Perspective>("SIMPLE_PINHOLE"),
      compose<2, Perspective>("PINHOLE"),
      compose<1, Perspective, Radial<1>>("SIMPLE_RADIAL", {"k"}),
      compose<1, Perspective, Radial<2>>("RADIAL", {"k1", "k2"}),
      compose<2, Perspective, RadialTangential>("OPENCV", {"k1", "k2", "p1", "p2"}),
      compose<2, Equidistant, Radial<4>>("OPENCV_FISHEYE", {"k1", "k2", "k3", "k4"}),
      compose<2, Perspective, Rational>("FULL_OPENCV", {"k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6"}),
      compose<2, FieldOfView>("FOV", {"omega"}),
      compose<1, Equidistant, Radial<1>>("SIMPLE_RADIAL_FISHEYE", {"k"}),
      compose<1, Equidistant, Radial<2>>("RADIAL_FISHEYE", {"k1", "k2"}),
      compose<2, Equidistant, ThinPrism>("THIN_PRISM_FISHEYE", {"k1", "k2", "p1", "p2", "k3", "k4", "sx1", "sy1"}),
      compose<2, Equidistant, RadialThenPrism>(
          "RAD_TAN_THIN_PRISM_FISHEYE", {"k0", "k1", "k2", "k3", "k4", "k5", "p0", "p1", "s0", "s1", "s2", "s3"}),
      compose<1, Division>("SIMPLE_DIVISION", {"k"}),
      compose<2, Division>("DIVISION", {"k"}),
      compose<1, Equidistant>("SIMPLE_FISHEYE"),
      compose<2, Equidistant>("FISHEYE"),
      compose<2, EnhancedUnified>("EUCM", {"alpha", "beta"}),
      {"EQUIRECTANGULAR", {"w", "h"}, {}, &panorama_residual, &panorama_direction, true},
  };
}

}  // namespace
}  // namespace lens

const std::vector<CameraModel>& colmap_camera_models() {
  static const std::vector<CameraModel> models = lens::in_order_of_id();
  return models;
}

std::vector<CameraModel> opensfm_camera_models() {
  using namespace lens;
  return {compose<2, Equidistant, RadialWithPrism>(
              "fisheye624", {"k1", "k2", "k3", "k4", "k5", "k6", "p1", "p2", "s0", "s1", "s2", "s3"}),
          compose<1, Blended, Radial<2>>("dual", {"transition", "k1", "k2"})};
}

}  // namespace quire
