// The long tables of one run, and how their rows are put together.
#pragma once

#include <cmath>
#include <map>

#include "engine/formats/text/csv_cells.h"
#include "engine/job/result_folder.h"
#include "engine/output/figures/columns.h"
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

/// A CSV row of a ResultTable, whose columns decide how each cell is written.
class TableRow {
 public:
  TableRow(std::string& out, const ResultTable& table)
      : out_(out), next_(table.columns.data()), end_(next_ + table.columns.size()) {}
  TableRow(const TableRow&) = delete;
  ~TableRow() { figures_.move_to(out_), out_.back() = '\n'; }

  /// Texts and numbers, in the order of the columns.
  template <typename... Cells>
  TableRow& add(const Cells&... cells) {
    ensure(next_ + sizeof...(cells) <= end_, "a row has no more cells than its table has columns");
    return (add_cell(*next_++, cells), ...), *this;
  }

 private:
  void add_cell(const Column& column, std::string_view text) {
    ensure(column.type == Column::Type::text, "a text goes into a column of texts");
    figures_.move_to(out_);
    append_id(out_, text);
    out_ += ',';
  }
  void add_cell(const Column& column, double number) {
    if (figures_.full()) figures_.move_to(out_);
    column.type == Column::Type::figure || std::isnan(number) ? figures_.add(number, column.digits)
                                                              : add_exact(column, number);
  }
  void add_exact(const Column& column, double number);

  std::string& out_;
  const Column *next_, *end_;
  Figures figures_;
};

std::string csv_header(const ResultTable& table);

class Drafts {
 public:
  using State = std::map<std::string, DraftFile::Marks>;

  Drafts(std::filesystem::path folder, bool compress, State& state)
      : folder_(std::move(folder)), compress_(compress), state_(state) {}

  /// Starts the file with `header` unless it is being continued. Only `long_table`s are ever compressed.
  DraftFile& open(const std::string& name, const std::string& header, bool long_table = false);
  DraftFile& open(const ResultTable& table) { return open(table.name + ".csv", csv_header(table), table.is_long); }
  /// Before a checkpoint.
  void mark();

 private:
  std::filesystem::path folder_;
  bool compress_;
  State& state_;
  std::map<std::string, DraftFile> files_;
};

}  // namespace quire
