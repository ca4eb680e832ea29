#pragma once

#include <Eigen/Core>
#include <array>
#include <span>

#include "engine/model/measurement_type.h"

namespace quire {

/// A polynomial in u and v of bounded total degree, with its terms in the order 1, u, v, u², uv, v², u³ …
/// Arithmetic drops the terms that do not fit.
using Bivariate = Eigen::Matrix<double, Eigen::Dynamic, 1, Eigen::ColMajor, kMaxObjectSize, 1>;

Bivariate bivariate(std::span<const double> coefficients);
/// constant + by_u·u + by_v·v.
Bivariate linear_bivariate(Eigen::Index size, double constant, double by_u, double by_v);

/// The powers of u and of v in a term.
std::array<int, 2> term_powers(Eigen::Index term);
/// The value of each term with a coefficient of 1.
Bivariate monomials(Eigen::Index size, double u, double v);

Bivariate bivariate_product(const Bivariate& a, const Bivariate& b);
/// By u for axis 0 and by v for axis 1.
Bivariate bivariate_derivative(const Bivariate& f, int axis);
/// (u, v) → f(linear·(u, v) + offset).
Bivariate substituted(const Bivariate& f, const Eigen::Matrix2d& linear, const Eigen::Vector2d& offset);

}  // namespace quire
