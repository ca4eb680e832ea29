#include "engine/commands/solve/library/whitening.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace quire {
namespace {

constexpr std::size_t kMostObservationValues = std::size_t{1} << 24;

[[noreturn]] void refuse_observation(std::uint64_t first_row, const std::string& cause) {
  throw InputError(fmt::format("the observation at row {}: {}", first_row, cause));
}

// Returns the number of columns.
std::uint32_t check_shapes(const GivenObservation& given, std::uint64_t first_row,
                           std::span<const std::uint32_t> first_columns) {
  const std::size_t rows = given.observed.size();
  if (rows == 0) refuse_observation(first_row, "it has no observed values");
  if (const std::size_t wanted = given.correlated ? rows * rows : rows; given.noise.size() != wanted) {
    refuse_observation(first_row, fmt::format("its {} rows need {} {}, and {} are given", rows, wanted,
                                              given.correlated ? "covariance entries" : "sigmas", given.noise.size()));
  }
  std::size_t columns = 0;
  std::vector<Solver::Block> blocks;
  for (const Solver::Term& term : given.terms) {
    if (term.block >= first_columns.size() - 1)
      refuse_observation(first_row, fmt::format("there is no block {}; add it first with add_block", term.block));
    const std::size_t size = first_columns[term.block + 1] - first_columns[term.block];
    if (term.coefficients.size() != rows * size) {
      refuse_observation(first_row, fmt::format("block {} needs {} × {} coefficients, and {} are given", term.block,
                                                rows, size, term.coefficients.size()));
    }
    columns += size;
    blocks.push_back(term.block);
  }
  std::sort(blocks.begin(), blocks.end());
  if (const auto twice = std::adjacent_find(blocks.begin(), blocks.end()); twice != blocks.end())
    refuse_observation(first_row, fmt::format("block {} occurs twice; add its coefficients together", *twice));
  if (rows * (columns + 1) + given.noise.size() > kMostObservationValues)
    refuse_observation(first_row, "it has more than 2^24 numbers; split it into observations of fewer rows");
  return columns;
}

void factor_covariance(const std::vector<double>& covariance, const ObservationRecord& record) {
  constexpr double kLeastPivot = 1e-14;
  constexpr double kAsymmetry = 1e-9;
  const std::size_t rows = record.rows;
  const auto lower = record.noise();
  for (std::size_t i = 0; i < rows; ++i) {
    const double variance = covariance[i * rows + i];
    for (std::size_t j = 0; j <= i; ++j) {
      double sum = covariance[i * rows + j];
      if (std::abs(sum - covariance[j * rows + i]) > kAsymmetry * std::sqrt(variance * covariance[j * rows + j]))
        refuse_observation(record.first_row, "its covariance is not symmetric; give both triangles");
      for (std::size_t k = 0; k < j; ++k) sum -= lower[i * rows + k] * lower[j * rows + k];
      if (i == j && !(sum > kLeastPivot * std::abs(variance)))
        refuse_observation(record.first_row, "its covariance is not positive definite");
      lower[i * rows + j] = i == j ? std::sqrt(sum) : sum / lower[j * rows + j];
    }
  }
}

}  // namespace

void whiten_observation(const GivenObservation& given, std::uint64_t first_row,
                        std::span<const std::uint32_t> first_columns, Bytes& out) {
  const std::uint32_t columns = check_shapes(given, first_row, first_columns);
  const auto rows = static_cast<std::uint32_t>(given.observed.size());
  out.clear();
  const ObservationRecord header{first_row, rows, columns, columns, given.correlated ? 1U : 0U};
  const ObservationRecord& record = header.append_to(out);
  for (const double value : given.noise) {
    if (!std::isfinite(value)) refuse_observation(first_row, "a sigma or covariance is not finite");
    if (!given.correlated && value <= 0)
      refuse_observation(first_row, fmt::format("a sigma is {}, but must be greater than 0", value));
  }
  if (given.correlated) factor_covariance(given.noise, record);
  if (!given.correlated) std::copy(given.noise.begin(), given.noise.end(), record.noise().begin());

  std::size_t column = 0;
  for (const Solver::Term& term : given.terms) {
    const std::size_t size = term.coefficients.size() / rows;
    for (std::size_t j = 0; j < size; ++j, ++column) {
      record.indices()[column] = first_columns[term.block] + j;
      for (std::size_t row = 0; row < rows; ++row)
        record.values()[column * rows + row] = term.coefficients[row * size + j];
    }
  }
  std::copy(given.observed.begin(), given.observed.end(), record.right());
  const auto noise = record.noise();
  for (double* values = record.values(); values <= record.right(); values += rows) {
    for (std::size_t i = 0; i < rows; ++i) {
      for (std::size_t k = 0; k < i && given.correlated; ++k) values[i] -= noise[i * rows + k] * values[k];
      values[i] /= noise[given.correlated ? i * rows + i : i];
      if (!(std::abs(values[i]) < kLargestWhitened))
        refuse_observation(first_row, "a coefficient or an observed value is not finite, or too large to be squared");
    }
  }
}

}  // namespace quire
