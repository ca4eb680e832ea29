#include "engine/commands/solve/matrix_import.h"

#include <fmt/format.h>

#include <cmath>

#include "engine/commands/solve/row_joiner.h"
#include "engine/formats/cells/cell_file.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr const char* kEntryRuns = "entry-runs";
// The vectors are sorted along as two more columns.
constexpr std::uint32_t kRightColumn = 0xfffffffe;
constexpr std::uint32_t kSigmaColumn = 0xffffffff;

struct MatrixEntry {
  static constexpr std::size_t kStoredBytes = 8;

  double value;
};

/// The entries of one file, of either kind.
class MatrixEntries {
 public:
  MatrixEntries(const std::filesystem::path& file, const std::optional<MatrixMarketHeader>& spooled, bool vector) {
    if (spooled) {
      cells_ = std::make_unique<CellReader>(file);
      header_ = *spooled;
      if (vector) header_.columns = 1, header_.stored = header_.rows;
    } else {
      text_ = std::make_unique<MatrixMarketReader>(file);
      header_ = text_->header();
    }
  }

  double count() const {
    return static_cast<double>(header_.stored) * (header_.symmetry == MatrixMarketHeader::Symmetry::general ? 1 : 2);
  }
  std::uint64_t line() const { return text_ ? text_->line() : cells_->row(); }
  void read(const MatrixMarketReader::Entry& entry) {
    if (text_) return text_->read(entry);
    for (CellReader& cells = *cells_; cells.next();) {
      const std::int64_t row = cells[0].whole, column = cells[1].whole;
      if (row < 0 || row >= header_.rows || column < 0 || column >= header_.columns)
        throw InputError(fmt::format("the matrix has an entry at [{}, {}], which is outside it", row, column));
      entry(row, column, cells[2].kind == TypedCell::empty ? NAN : cells[2].value);
    }
  }

 private:
  std::unique_ptr<MatrixMarketReader> text_;
  std::unique_ptr<CellReader> cells_;
  MatrixMarketHeader header_;
};

void sort_entries(Runtime& runtime, const MatrixFiles& given, MatrixImport& state) {
  const std::vector<std::filesystem::path> files = given.all();
  if (state.files_read == files.size()) return;
  StateSorter sorter(runtime, kEntryRuns, state.runs);
  for (; state.files_read < files.size(); ++state.files_read) {
    MatrixEntries reader(files[state.files_read], given.spooled, state.files_read > 0);
    const std::string task = files[state.files_read].filename().string();
    const bool sigmas = state.files_read == 2;
    std::uint64_t seen = 0;
    reader.read([&](std::uint64_t row, std::uint64_t column, double value) {
      if (seen++ < state.entries_read) return;
      if (sigmas && !(value > 0)) {
        throw InputError(
            files[state.files_read].string(), reader.line(),
            fmt::format("the sigma is {}, but must be greater than 0; leave a row out rather than its weight", value));
      }
      const std::uint64_t key =
          state.files_read == 0 ? row << 32 | column : (row + column) << 32 | (sigmas ? kSigmaColumn : kRightColumn);
      if (value != 0) sorter.add(key, MatrixEntry{value});
      if (++state.entries_read % (16 * kRecordsPerCommit) != 0) return;
      runtime.progress(task, static_cast<double>(seen), reader.count(), "entries");
      runtime.commit_point();
    });
    state.entries_read = 0;
  }
  sorter.close();
}

void check_row(const MatrixFiles& files, std::uint64_t index, const MatrixRow& row) {
  if (row.sigma == 0)
    throw InputError(files.sigmas.string(), 0, fmt::format("row {} has no sigma; give one for every row", index + 1));
  const auto check = [&](const std::filesystem::path& file, double value) {
    if (std::abs(value / row.sigma) < kLargestWhitened) return;
    throw InputError(
        file.string(), 0,
        fmt::format("row {} holds {}, which with a sigma of {} is too large to be squared; choose other units",
                    index + 1, value, row.sigma));
  };
  for (const double value : row.values) check(files.matrix, value);
  check(files.right, row.right);
}

}  // namespace

std::vector<std::filesystem::path> MatrixFiles::all() const {
  if (sigmas.empty()) return {matrix, right};
  return {matrix, right, sigmas};
}

MatrixMarketHeader MatrixFiles::check_sizes() const {
  if (spooled) return *spooled;
  const MatrixMarketHeader header = MatrixMarketReader(matrix).header();
  const std::vector<std::filesystem::path> paths = all();
  for (const std::filesystem::path& path : std::span(paths).subspan(1)) {
    const MatrixMarketHeader vector = MatrixMarketReader(path).header();
    if (std::min(vector.rows, vector.columns) == 1 && std::max(vector.rows, vector.columns) == header.rows) continue;
    throw InputError(
        path.string(), vector.line,
        fmt::format("the size is {} by {}, but {} has {} rows; give a single column with one value for each",
                    vector.rows, vector.columns, matrix.filename().string(), header.rows));
  }
  return header;
}

void import_matrices(Runtime& runtime, const MatrixFiles& files, const MatrixMarketHeader& header, MatrixImport& state,
                     const LinearPreparation::Sink& sink) {
  sort_entries(runtime, files, state);
  RowJoiner joiner(sink);
  MatrixRow row;
  SortedPass pass(runtime, runtime.pager().table(kEntryRuns), state.runs, "rows");
  for (bool more = pass.next(); state.next_row < static_cast<std::uint64_t>(header.rows); ++state.next_row) {
    if (state.next_row % kMostJoinedRows == 0) joiner.flush();
    if (state.next_row % (4 * kMostJoinedRows) == 0) pass.settle();
    row.columns.clear();
    row.values.clear();
    row.right = 0;
    row.sigma = files.sigmas.empty() ? 1 : 0;
    while (more && pass.key() >> 32 == state.next_row) {
      const std::uint64_t key = pass.key();
      double sum = 0;
      int entries = 0;
      for (; more && pass.key() == key; more = pass.next(), ++entries) sum += pass.as<MatrixEntry>().value;
      const auto column = static_cast<std::uint32_t>(key);
      if (column == kSigmaColumn && entries > 1)
        throw InputError(files.sigmas.string(), 0,
                         fmt::format("row {} has {} sigmas; give one for every row", state.next_row + 1, entries));
      if (column >= kRightColumn) {
        (column == kRightColumn ? row.right : row.sigma) = sum;
      } else if (sum != 0) {
        row.columns.push_back(column);
        row.values.push_back(sum);
      }
    }
    check_row(files, state.next_row, row);
    joiner.add(state.next_row, row);
  }
  joiner.flush();
  state.runs = {};
}

}  // namespace quire
