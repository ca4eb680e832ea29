// The IAU rotation model of a body, in the units of a NAIF text PCK. With d days and T Julian centuries past the epoch,
//
//   α = Σ pole_ra[k]·Tᵏ  + Σ nut_prec_ra[i]·sin θᵢ        θᵢ = Σ nut_prec_angles[i·(phase_degree + 1) + k]·Tᵏ
//   δ = Σ pole_dec[k]·Tᵏ + Σ nut_prec_dec[i]·cos θᵢ
//   W = Σ pm[k]·dᵏ       + Σ nut_prec_pm[i]·sin θᵢ        B = Rz(−W)·Rx(δ − 90°)·Rz(−α − 90°), from ICRF to body
//
// all in degrees. Burmeister, "Determining rotational elements of planetary bodies", chapter 3, estimates some of these
// coefficients in a bundle adjustment; here any of them can be.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

namespace quire {

/// The lists of a PCK, and `cone`: the radius p of a precession cone, which sets all three amplitudes of one periodic
/// term to ±p/cos δ₀, ±p and −sin δ₀ times the first (Burmeister's equation 3.8), where δ₀ is pole_dec[0].
enum class Series : std::uint8_t {
  pole_ra,
  pole_dec,
  pm,
  nut_prec_ra,
  nut_prec_dec,
  nut_prec_pm,
  nut_prec_angles,
  cone
};
inline constexpr std::array<std::string_view, 8> kSeriesNames = {
    "pole_ra", "pole_dec", "pm", "nut_prec_ra", "nut_prec_dec", "nut_prec_pm", "nut_prec_angles", "cone"};

struct Coefficient {
  static constexpr std::size_t kStoredBytes = 4;

  std::uint16_t index = 0;
  Series series = Series::pole_ra;
  /// Of a cone's amplitudes in α and δ: they give its sense and phase.
  std::int8_t ra_sign : 4 = 1;
  std::int8_t dec_sign : 4 = -1;

  std::string name() const;  ///< Such as "pole_ra[0]".
  bool is(Series other, std::size_t at) const { return series == other && index == at; }
};

struct BodyOrientation {
  std::array<double, 9> body_from_icrf{};  ///< B, by columns.
  /// For each estimated coefficient, w with dB = [w]×·B per unit of it: a small turn in body axes, in radians.
  std::vector<std::array<double, 3>> turns;
};

/// `values` below are those of the estimated coefficients, in their order: the parameters of Network::body.
struct RotationModel {
  int naif_id = 0;
  double epoch_jed = 2451545;  ///< As a Julian ephemeris date.
  int phase_degree = 1;
  /// By Series. The polynomials have three coefficients, and each list of amplitudes has one for every angle.
  std::vector<std::vector<double>> lists = {{0, 0, 0}, {0, 0, 0}, {0, 0, 0}, {}, {}, {}, {}};
  std::vector<Coefficient> estimated;

  std::vector<double>& list(Series series) { return lists[static_cast<std::size_t>(series)]; }
  const std::vector<double>& list(Series series) const { return lists[static_cast<std::size_t>(series)]; }
  std::size_t periodic_terms() const { return list(Series::nut_prec_angles).size() / (phase_degree + 1); }

  /// Throws InputError, with the valid choices, if the model has no coefficient of this name.
  Coefficient find(std::string_view name) const;
  double get(Coefficient coefficient) const;
  void set(Coefficient coefficient, double value);

  /// Appends to `estimated`. Throws InputError for a repeat, or for a cone together with one of its amplitudes.
  void estimate(std::string_view name);
  std::vector<std::string> parameter_names() const;
  std::vector<double> parameter_values() const;
  /// The model with these values in its lists.
  RotationModel with(std::span<const double> values) const;

  /// `time` is TDB seconds past J2000.
  BodyOrientation orientation(std::span<const double> values, double time) const;

  /// The change of the values that leaves every image as it is when all points turn about +z, per radian.
  /// It is zero unless pm[0] is estimated, which then opens that turn as a datum defect.
  std::vector<double> response_to_turn_about_z() const;

  /// Far from the epoch, the powers of time are nearly proportional. This gives T, square and by columns, with
  /// step of values = T · step of well-conditioned unknowns: the varying coefficients of each polynomial combine into
  /// polynomials that are orthonormal over mean_time ± span/2 (seconds). The column of a constant term, of an amplitude
  /// and of a coefficient that does not vary is the identity's.
  std::vector<double> conditioning_basis(double mean_time, double span, const std::vector<bool>& varies) const;

  void fields(auto& visit) { visit(naif_id, epoch_jed, phase_degree, lists, estimated); }
};

}  // namespace quire
