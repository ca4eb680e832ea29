#include <fmt/format.h>

#include <algorithm>
#include <optional>
#include <set>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/csv_row.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/job/public_errors.h"
#include "quire/tables.h"

namespace quire {
namespace {

// By name, since the id 17 looks like a number, and a table may have no rows.
bool holds_text(std::string_view table, const std::string& column) {
  static const auto kNames = split_words(
      "action camera cause component estimate first first_image flight frame from group high id image kind message "
      "model mount object observation_component observation_id observation_to open parameter point reason role "
      "rotation_order route second set shape significant station to type unit");
  return std::ranges::count(kNames, column) > 0 || (table == "components" && column == "datum");
}

/// A table as quire writes it, so nothing is guessed or passed over.
class WrittenCsv {
 public:
  explicit WrittenCsv(const std::filesystem::path& file) : lines_(file, 256 * kMaxLineLength) {
    if (!split_next()) lines_.fail("the file is empty");
    for (std::size_t cell = 0; cell < row_.size(); ++cell) names_.emplace_back(row_[cell]);
  }

  const std::vector<std::string>& names() const { return names_; }
  bool next() {
    if (!split_next()) return false;
    if (row_.size() != names_.size() || lines_.unterminated()) lines_.fail("the row is not as quire wrote it");
    return true;
  }
  std::string_view text(std::size_t cell) const { return unguarded_id(row_[cell]); }
  double number(std::size_t cell) const {
    if (row_[cell].empty()) return NAN;
    const std::optional<double> value = parse_number(row_[cell]);
    if (!value) lines_.fail(fmt::format("{} is {}, which is not a number", names_[cell], in_quotes(row_[cell])));
    return *value;
  }

 private:
  bool split_next() {
    std::string_view line;
    if (!lines_.next(line)) return false;
    CsvRow::Status status = row_.split(line, ',');
    if (status == CsvRow::Status::open_quote) joined_ = line;
    while (status == CsvRow::Status::open_quote && joined_.size() < kMaxLineLength && lines_.next(line))
      status = row_.split(joined_.append("\n").append(line), ',');
    if (status != CsvRow::Status::complete) lines_.fail("the row is not as quire wrote it");
    return true;
  }

  LineReader lines_;
  CsvRow row_;
  std::string joined_;
  std::vector<std::string> names_;
};

class WrittenCells : public CellReader {
 public:
  using CellReader::CellReader;

  double number(std::size_t cell) const {
    const TypedCell& typed = (*this)[cell];
    if (typed.kind == TypedCell::text) throw InputError("the column " + names()[cell] + " does not hold numbers");
    return typed.kind == TypedCell::empty || std::isinf(typed.value) ? NAN : typed.value;
  }
};

// A folder without it holds an unfinished run, or parts of two.
void require_finished(const std::filesystem::path& out) {
  std::error_code unreadable;
  if (std::filesystem::is_regular_file(out / "summary.json", unreadable)) return;
  throw InputError(out.string(), 0, "this is no folder with the results of a finished run; it has no summary.json");
}

}  // namespace

struct ResultReader::Impl {
  template <typename Rows>
  ResultBatch read(Rows& rows, std::size_t most) const {
    ResultBatch batch;
    std::vector<std::pair<std::size_t, std::vector<double>*>> numbers;
    std::vector<std::pair<std::size_t, std::vector<std::string>*>> texts;
    for (const std::size_t cell : chosen) {
      const std::string& name = rows.names()[cell];
      if (holds_text(table, name)) {
        texts.emplace_back(cell, &batch.texts[name]);
      } else {
        numbers.emplace_back(cell, &batch.numbers[name]);
      }
    }
    for (; batch.rows < most && rows.next(); ++batch.rows) {
      for (const auto& [cell, values] : numbers) values->push_back(rows.number(cell));
      for (const auto& [cell, values] : texts) values->emplace_back(rows.text(cell));
    }
    return batch;
  }

  std::string table;
  std::set<std::size_t> chosen;
  std::unique_ptr<WrittenCells> cells;
  std::unique_ptr<WrittenCsv> csv;
};

std::vector<std::string> ResultReader::tables(const std::filesystem::path& out) {
  require_finished(out);
  std::set<std::string> names;
  for (const std::filesystem::path& folder : {out, out / kCellsFolder}) {
    std::error_code absent;
    for (const auto& entry : std::filesystem::directory_iterator(folder, absent)) {
      const std::string file = entry.path().filename().string(), name = file.substr(0, file.find('.'));
      const std::string ending = file.substr(name.size());
      if (folder == out ? ending == ".csv" || ending == ".csv.zst" : ending == kCellsEnding) names.insert(name);
    }
  }
  return {names.begin(), names.end()};
}

ResultReader::ResultReader(const std::filesystem::path& out, const std::string& table,
                           const std::vector<std::string>& columns)
    : impl_(std::make_unique<Impl>(Impl{table})) {
  if (const std::vector<std::string> all = tables(out); std::ranges::count(all, table) == 0)
    throw InputError(fmt::format("the results have no table {}, only {}", in_quotes(table), join_words(all)));
  with_public_errors([&] {
    const std::filesystem::path typed = out / kCellsFolder / (table + std::string(kCellsEnding));
    const std::filesystem::path plain = out / (table + ".csv");
    if (std::filesystem::exists(typed)) {
      impl_->cells = std::make_unique<WrittenCells>(typed);
    } else {
      impl_->csv = std::make_unique<WrittenCsv>(plain.string() + (std::filesystem::exists(plain) ? "" : ".zst"));
    }
  });
  const std::vector<std::string>& names = this->columns();
  for (const std::string& name : columns.empty() ? names : columns) {
    const auto found = std::ranges::find(names, name);
    if (found == names.end())
      throw InputError(fmt::format("table '{}' has no column {}, only {}", table, in_quotes(name), join_words(names)));
    impl_->chosen.insert(found - names.begin());
  }
}

ResultReader::ResultReader(ResultReader&& other) noexcept = default;
ResultReader& ResultReader::operator=(ResultReader&& other) noexcept = default;
ResultReader::~ResultReader() = default;

ResultReader::Impl& ResultReader::impl() const {
  if (!impl_) throw InputError("this ResultReader has been moved from");
  return *impl_;
}

const std::vector<std::string>& ResultReader::columns() const {
  return impl().cells ? impl_->cells->names() : impl_->csv->names();
}

ResultBatch ResultReader::read(std::size_t most_rows) {
  const Impl& own = impl();
  ResultBatch batch;
  with_public_errors([&] { batch = own.cells ? own.read(*own.cells, most_rows) : own.read(*own.csv, most_rows); });
  return batch;
}

}  // namespace quire
