#include "engine/commands/solve/matrix_import.h"

#include <fmt/format.h>

#include <cmath>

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

void sort_entries(Runtime& runtime, const std::vector<std::filesystem::path>& files, MatrixImport& state) {
  if (state.files_read == files.size()) return;
  StateSorter sorter(runtime, kEntryRuns, state.runs);
  for (; state.files_read < files.size(); ++state.files_read) {
    MatrixMarketReader reader(files[state.files_read]);
    const std::string task = files[state.files_read].filename().string();
    const bool sigmas = state.files_read == 2;
    std::uint64_t seen = 0;
    reader.read([&](std::uint64_t row, std::uint64_t column, double value) {
      if (seen++ < state.entries_read) return;
      if (sigmas && !(value > 0)) {
        throw InputError(
            reader.file(), reader.line(),
            fmt::format("the sigma is {}, but must be greater than 0; leave a row out rather than its weight", value));
      }
      const std::uint64_t key =
          state.files_read == 0 ? row << 32 | column : (row + column) << 32 | (sigmas ? kSigmaColumn : kRightColumn);
      if (value != 0) sorter.add(key, MatrixEntry{value});
      if (++state.entries_read % (16 * kRecordsPerCommit) != 0) return;
      const double stored = static_cast<double>(reader.header().stored);
      runtime.progress(task, static_cast<double>(seen),
                       reader.header().symmetry == MatrixMarketHeader::Symmetry::general ? stored : 2 * stored,
                       "entries");
      runtime.commit_point();
    });
    state.entries_read = 0;
  }
  sorter.close();
}

struct MatrixRow {
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  double right = 0, sigma = 0;
};

// Neighbouring rows with the same columns become one observation, so that their products run as matrix products.
class RowJoiner {
 public:
  explicit RowJoiner(const LinearPreparation::Sink& sink) : sink_(sink) {}

  void add(std::uint64_t index, const MatrixRow& row) {
    constexpr std::size_t kMostValues = 1 << 15;
    if (row.columns != columns_ || values_.size() >= kMostValues) flush();
    if (rows_++ == 0) first_row_ = index, columns_ = row.columns;
    for (const double value : row.values) values_.push_back(value / row.sigma);
    values_.push_back(row.right / row.sigma);
    values_.push_back(row.sigma);
  }

  void flush() {
    if (rows_ == 0) return;
    const auto count = static_cast<std::uint32_t>(columns_.size());
    bytes_.clear();
    const ObservationRecord header{first_row_, rows_, count, count, 0};
    const ObservationRecord& record = header.append_to(bytes_);
    // The right side and the sigmas follow the values like two more columns.
    for (std::size_t row = 0; row < rows_; ++row) {
      for (std::size_t j = 0; j < count + 2; ++j) record.values()[j * rows_ + row] = values_[row * (count + 2) + j];
    }
    std::copy(columns_.begin(), columns_.end(), record.indices().begin());
    sink_(bytes_);
    values_.clear();
    rows_ = 0;
  }

 private:
  const LinearPreparation::Sink& sink_;
  std::uint64_t first_row_ = 0;
  std::uint32_t rows_ = 0;
  std::vector<std::uint32_t> columns_;
  std::vector<double> values_;  // Row by row.
  Bytes bytes_;
};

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
  constexpr std::uint64_t kMostJoinedRows = 64;
  sort_entries(runtime, files.all(), state);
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
      for (; more && pass.key() == key; more = pass.next()) sum += pass.as<MatrixEntry>().value;
      const auto column = static_cast<std::uint32_t>(key);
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
