#include "engine/model/measurements/bivariate.h"

namespace quire {
namespace {

int term_of(int u_power, int v_power) { return (u_power + v_power) * (u_power + v_power + 1) / 2 + v_power; }

}  // namespace

Bivariate bivariate(std::span<const double> coefficients) {
  return Bivariate::Map(coefficients.data(), static_cast<Eigen::Index>(coefficients.size()));
}

Bivariate linear_bivariate(Eigen::Index size, double constant, double by_u, double by_v) {
  Bivariate f = Bivariate::Zero(size);
  f[0] = constant;
  if (size > 1) f.segment<2>(1) << by_u, by_v;
  return f;
}

std::array<int, 2> term_powers(Eigen::Index term) {
  int degree = 0;
  while (term > degree) term -= ++degree;
  return {degree - static_cast<int>(term), static_cast<int>(term)};
}

Bivariate monomials(Eigen::Index size, double u, double v) {
  Bivariate terms = Bivariate::Ones(size);
  for (Eigen::Index term = 1; term < size; ++term) {
    const auto [i, j] = term_powers(term);
    terms[term] = i > 0 ? u * terms[term_of(i - 1, j)] : v * terms[term_of(i, j - 1)];
  }
  return terms;
}

Bivariate bivariate_product(const Bivariate& a, const Bivariate& b) {
  Bivariate product = Bivariate::Zero(a.size());
  for (Eigen::Index first = 0; first < a.size(); ++first) {
    const auto [i, j] = term_powers(first);
    for (Eigen::Index second = 0; second < b.size(); ++second) {
      const auto [k, l] = term_powers(second);
      const int term = term_of(i + k, j + l);
      if (term >= product.size()) break;
      product[term] += a[first] * b[second];
    }
  }
  return product;
}

Bivariate bivariate_derivative(const Bivariate& f, int axis) {
  Bivariate derivative = Bivariate::Zero(f.size());
  for (Eigen::Index term = 1; term < f.size(); ++term) {
    auto powers = term_powers(term);
    const int factor = powers[axis]--;
    if (factor > 0) derivative[term_of(powers[0], powers[1])] = factor * f[term];
  }
  return derivative;
}

Bivariate substituted(const Bivariate& f, const Eigen::Matrix2d& linear, const Eigen::Vector2d& offset) {
  const Bivariate u = linear_bivariate(f.size(), offset[0], linear(0, 0), linear(0, 1));
  const Bivariate v = linear_bivariate(f.size(), offset[1], linear(1, 0), linear(1, 1));
  std::vector<Bivariate> terms = {linear_bivariate(f.size(), 1, 0, 0)};
  Bivariate sum = f[0] * terms[0];
  for (Eigen::Index term = 1; term < f.size(); ++term) {
    const auto [i, j] = term_powers(term);
    terms.push_back(i > 0 ? bivariate_product(terms[term_of(i - 1, j)], u)
                          : bivariate_product(terms[term_of(i, j - 1)], v));
    sum += f[term] * terms.back();
  }
  return sum;
}

}  // namespace quire
