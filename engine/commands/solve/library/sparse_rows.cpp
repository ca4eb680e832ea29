#include "engine/commands/solve/library/sparse_rows.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/commands/solve/row_joiner.h"

namespace quire {
namespace {

class SparseRows {
 public:
  SparseRows(const Solver::Rows& given, std::uint64_t first_row, std::uint32_t unknowns)
      : given_(given), first_row_(first_row), unknowns_(unknowns) {
    const std::size_t count = given.observed.size();
    if (given.starts.size() == count + 1 && given.columns.size() == given.values.size() &&
        (given.sigmas.empty() || given.sigmas.size() == count))
      return;
    throw InputError(fmt::format(
        "{} observed values need {} starts, as many sigmas or none, and a value for each column; there are {} starts, "
        "{} sigmas, {} values and {} columns",
        count, count + 1, given.starts.size(), given.sigmas.size(), given.values.size(), given.columns.size()));
  }

  /// With its columns in order, and without zeros.
  const MatrixRow& checked(std::size_t index) {
    const auto refuse = [&](const std::string& cause) {
      throw InputError(fmt::format("row {}: {}", first_row_ + index, cause));
    };
    const auto whitens = [&](double value) { return std::abs(value / row_.sigma) < kLargestWhitened; };
    const std::int64_t begin = given_.starts[index], end = given_.starts[index + 1];
    if (begin < 0 || end < begin || end > std::ssize(given_.values))
      refuse(fmt::format("it runs from {} to {}, and there are {} values", begin, end, given_.values.size()));
    row_.right = given_.observed[index];
    row_.sigma = given_.sigmas.empty() ? 1 : given_.sigmas[index];
    if (!(row_.sigma > 0 && std::isfinite(row_.sigma)))
      refuse(fmt::format("its sigma is {}, but must be greater than 0", row_.sigma));
    if (!whitens(row_.right)) refuse("its observed value is not finite, or too large to be squared");
    entries_.clear();
    for (std::int64_t at = begin; at < end; ++at) entries_.emplace_back(given_.columns[at], given_.values[at]);
    std::ranges::sort(entries_, {}, &Entry::first);
    row_.columns.clear(), row_.values.clear();
    for (std::size_t i = 0; i < entries_.size(); ++i) {
      const auto [column, value] = entries_[i];
      if (column < 0 || column >= unknowns_)
        refuse(fmt::format("there is no column {}; the blocks have {} unknowns, counted from 0", column, unknowns_));
      if (i > 0 && column == entries_[i - 1].first)
        refuse(fmt::format("column {} occurs twice; add its values together", column));
      if (!whitens(value))
        refuse(fmt::format("the value in column {} is not finite, or too large to be squared", column));
      if (value != 0) row_.columns.push_back(column), row_.values.push_back(value);
    }
    return row_;
  }

 private:
  using Entry = std::pair<std::int64_t, double>;

  const Solver::Rows& given_;
  std::uint64_t first_row_;
  std::uint32_t unknowns_;
  std::vector<Entry> entries_;
  MatrixRow row_;
};

}  // namespace

void join_sparse_rows(const Solver::Rows& rows, std::uint64_t first_row, std::uint32_t unknowns,
                      const LinearPreparation::Sink& sink) {
  SparseRows given(rows, first_row, unknowns);
  for (std::size_t index = 0; index < rows.observed.size(); ++index) given.checked(index);
  RowJoiner joiner(sink);
  for (std::size_t index = 0; index < rows.observed.size(); ++index) {
    if (index % kMostJoinedRows == 0) joiner.flush();
    joiner.add(first_row + index, given.checked(index));
  }
  joiner.flush();
}

}  // namespace quire
