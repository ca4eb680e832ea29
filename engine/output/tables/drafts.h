// The long tables of one run, and how their rows are put together.
#pragma once

#include <cmath>
#include <map>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/job/draft_file.h"
#include "engine/output/figures/columns.h"
#include "quire/options.h"
#include "storage/invariant.h"

namespace quire {

/// Appends one CSV row, and ends it when it goes out of scope.
class Row {
 public:
  explicit Row(std::string& out) : out_(out) {}
  ~Row() { out_.back() = '\n'; }

  Row& id(std::string_view text) { return append_id(out_, text), next(); }
  Row& value(double number) { return append_number(out_, number), next(); }
  Row& figure(double number, int digits = kFigureDigits) { return append_number(out_, number, digits), next(); }
  Row& integer(std::int64_t number) { return append_integer(out_, number), next(); }

 private:
  Row& next() { return out_ += ',', *this; }
  std::string& out_;
};

/// Rows of a DraftTable, in each of its forms.
struct DraftRows {
  std::string csv, cells;

  std::size_t size() const { return csv.size() + cells.size(); }
  void clear() { csv.clear(), cells.clear(); }
};

/// A ResultTable that is being written: as CSV, as typed cells or as both.
struct DraftTable {
  ResultTable layout;
  DraftFile *csv = nullptr, *cells = nullptr;

  /// As for a DraftFile.
  void pack(DraftRows& rows) const;
  void append(const DraftRows& packed) const;
  /// Both steps. It leaves the rows empty.
  void take(DraftRows& rows) const { pack(rows), append(rows), rows.clear(); }
};

/// A row of a ResultTable, whose columns decide how each cell is written.
class TableRow {
 public:
  TableRow(std::string& csv, const ResultTable& table) : TableRow(&csv, nullptr, table) {}
  TableRow(DraftRows& rows, const DraftTable& table)
      : TableRow(table.csv != nullptr ? &rows.csv : nullptr, table.cells != nullptr ? &rows.cells : nullptr,
                 table.layout) {}
  TableRow(const TableRow&) = delete;
  ~TableRow() {
    if (csv_ != nullptr) figures_.move_to(*csv_), csv_->back() = '\n';
  }

  /// Texts and numbers, in the order of the columns.
  template <typename... Cells>
  TableRow& add(const Cells&... cells) {
    ensure(next_ + sizeof...(cells) <= end_, "a row has no more cells than its table has columns");
    return (add_cell(*next_++, cells), ...), *this;
  }

 private:
  TableRow(std::string* csv, std::string* cells, const ResultTable& table)
      : csv_(csv), cells_(cells), next_(table.columns.data()), end_(next_ + table.columns.size()) {}

  void add_cell(const Column& column, std::string_view text) {
    ensure(column.type == Column::Type::text, "a text goes into a column of texts");
    if (cells_ != nullptr) append_cell(*cells_, text);
    if (csv_ == nullptr) return;
    figures_.move_to(*csv_);
    append_id(*csv_, text);
    *csv_ += ',';
  }
  void add_cell(const Column& column, double number) {
    if (cells_ != nullptr) append_cell(*cells_, number);
    if (csv_ == nullptr) return;
    if (figures_.full()) figures_.move_to(*csv_);
    column.type == Column::Type::figure || std::isnan(number) ? figures_.add(number, column.digits)
                                                              : add_exact(column, number);
  }
  void add_exact(const Column& column, double number);

  std::string *csv_, *cells_;
  const Column *next_, *end_;
  Figures figures_;
};

std::string csv_header(const ResultTable& table);

class Drafts {
 public:
  using State = std::map<std::string, DraftFile::Marks>;

  Drafts(std::filesystem::path folder, const RunOptions& options, State& state)
      : folder_(std::move(folder)), options_(options), state_(state) {}

  /// Starts the file with `header` unless it is being continued. Only `long_table`s are ever compressed.
  DraftFile& open(const std::string& name, const std::string& header, bool long_table = false);
  /// In the forms that the options ask for.
  DraftTable open(ResultTable table);
  /// Before a checkpoint.
  void mark();
  /// After the last row.
  void close();

 private:
  std::filesystem::path folder_;
  const RunOptions& options_;
  State& state_;
  std::map<std::string, DraftFile> files_;
};

}  // namespace quire
