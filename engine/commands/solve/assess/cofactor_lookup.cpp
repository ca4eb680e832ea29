#include "engine/commands/solve/assess/cofactor_lookup.h"

#include <algorithm>
#include <optional>

namespace quire {
namespace {

std::optional<double> stored_cofactor(const Grid& grid, BlockColumns::Cursor& cofactors, const UnknownFigures& a,
                                      const UnknownFigures& b) {
  if (a.strip != b.strip) return std::nullopt;
  if (a.strip != UnknownFigures::kReduced)
    return a.index == b.index ? std::optional(a.cofactors[b.axis]) : std::nullopt;
  const std::uint32_t column = std::min(a.index, b.index);
  const std::uint32_t row = std::max(a.index, b.index);
  const std::uint32_t own = grid.block_of(column);
  std::size_t above = 0;
  for (const std::uint32_t block : grid.pattern[own]) {
    if (row >= grid.first_unknown[block] && row < grid.first_unknown[block + 1]) {
      return cofactors.values(
          own)[(above + row - grid.first_unknown[block]) * grid.width(own) + column - grid.first_unknown[own]];
    }
    above += grid.width(block);
  }
  return std::nullopt;
}

using SparseVector = std::vector<std::pair<std::uint32_t, double>>;

SparseVector in_reduced_unknowns(const Grid& grid, const EquationSource& source, const UnknownFigures& unknown) {
  if (unknown.strip == UnknownFigures::kReduced) return {{unknown.index, 1.0}};
  StripWork work;
  source.linearise(unknown.strip, work.equations);
  work.elimination.orthogonalise(work.equations, 0);
  work.elimination.reduce(work.equations);
  const Elimination::Local& local = work.elimination.locals[unknown.index];
  const double* t = local.t[unknown.axis];
  const double* y = work.elimination.y.begin() + local.first_y;
  SparseVector z;
  for (const Link slot : work.elimination.slots_of(local)) {
    for (std::uint32_t j = 0; j < slot.width; ++j, y += 3)
      z.emplace_back(grid.first_unknown[slot.block] + j, -(t[0] * y[0] + t[1] * y[1] + t[2] * y[2]));
  }
  return z;
}

}  // namespace

double reduced_cofactor(const Grid& grid, BlockColumns::Cursor& cofactors, std::uint32_t block, std::uint32_t unknown) {
  return cofactors.values(block)[(unknown - grid.first_unknown[block]) * (grid.width(block) + 1)];
}

std::vector<double> cofactors_between(Runtime& runtime, const Grid& grid, const EquationSource& source,
                                      ReducedSystem& system, std::span<const UnknownFigures> rows,
                                      std::span<const UnknownFigures> columns) {
  std::vector<double> result(rows.size() * columns.size());
  std::vector<std::pair<std::size_t, std::size_t>> missing;  // Column and row.
  {
    BlockColumns::Cursor cursor(system.cofactors(), BlockColumns::Cursor::Access::read);
    for (std::size_t j = 0; j < columns.size(); ++j) {
      for (std::size_t i = 0; i < rows.size(); ++i) {
        const std::optional<double> stored = stored_cofactor(grid, cursor, rows[i], columns[j]);
        if (!stored) missing.emplace_back(j, i);
        result[i * columns.size() + j] = stored.value_or(0);
      }
    }
  }
  if (missing.empty()) return result;

  std::vector<SparseVector> left(rows.size());
  for (std::size_t i = 0; i < rows.size(); ++i) left[i] = in_reduced_unknowns(grid, source, rows[i]);
  const std::size_t column_bytes = sizeof(double) * grid.unknowns();
  const std::size_t together =
      std::clamp<std::size_t>(runtime.budget().available() / 4 / column_bytes, 1, columns.size());
  const Buffer buffer = runtime.budget().allocate(together * column_bytes);
  auto* x = buffer.data<double>();
  for (auto next = missing.begin(); next != missing.end();) {
    const std::size_t first = next->first;
    const std::size_t count = std::min(together, columns.size() - first);
    std::fill_n(x, count * grid.unknowns(), 0.0);
    for (std::size_t k = 0; k < count; ++k) {
      for (const auto& [unknown, factor] : in_reduced_unknowns(grid, source, columns[first + k]))
        x[unknown * count + k] = factor;
    }
    system.apply_inverse(x, static_cast<int>(count));
    for (; next != missing.end() && next->first < first + count; ++next) {
      for (const auto& [unknown, factor] : left[next->second])
        result[next->second * columns.size() + next->first] += factor * x[unknown * count + next->first - first];
    }
  }
  return result;
}

}  // namespace quire
