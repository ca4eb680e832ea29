// Streams a table as people really save it; docs/input.md lists the forms. It also reads a cell file, so that a
// caller's arrays pass the same checks, with rows for lines.
//
//   CsvReader table(path, {"from", "to", "distance"}, {"sigma"});
//   const CsvColumn from = table.column("from"), sigma = table.column("sigma");
//   while (table.next()) use(table.id(from), table.positive_or(sigma, 1));
//   table.report(sink);
#pragma once

#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/text/csv_header.h"
#include "engine/formats/text/csv_row.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/unknown_columns.h"
#include "engine/model/records.h"

namespace quire {

/// A column that the file lacks reads as empty cells.
struct CsvColumn {
  std::uint32_t cell = kNone;
  std::uint32_t name = 0;

  bool present() const { return cell != kNone; }
};

/// The value and the sigma of one parameter: the columns p and sigma_p.
struct ParameterColumns {
  CsvColumn value;
  CsvColumn sigma;
};

class CsvReader {
 public:
  /// Column names are given in lower case.
  CsvReader(const std::filesystem::path& path, const std::vector<std::string>& required,
            const std::vector<std::string>& optional = {}, const ColumnAliases& aliases = {});

  /// One of the declared columns. Look it up once, before the rows.
  CsvColumn column(std::string_view name) const;
  ParameterColumns parameter_columns(std::string_view name) const;

  /// Moves to the next row that holds data. Views into the row before become invalid.
  bool next();

  /// After a row. Now and then it has `read_rest(piece, sink)` read the next rows on several threads, each time to the
  /// end of a reader over a piece of them. That returns whether they were ordinary; see parallel_lines.h.
  void read_on(RecordSink& sink, const auto& read_rest) {
    if (typed_) return;
    parallel_.read_on(*lines_, sink, [&](LineReader lines, RecordSink& records) {
      CsvReader piece(*this, std::move(lines));
      return read_rest(piece, records) && has_nothing_to_learn_from(piece);
    });
  }

  bool empty(CsvColumn column) const {
    return typed_ ? (*typed_)[column.cell].kind == TypedCell::empty : row_[column.cell].empty();
  }
  /// May be empty.
  std::string_view text(CsvColumn column) const;
  /// Refuses an empty cell, and one longer than kMaxIdLength.
  std::string_view id(CsvColumn column) const;
  double number(CsvColumn column);
  double number_or(CsvColumn column, double if_empty = kAbsent) { return empty(column) ? if_empty : number(column); }
  double positive(CsvColumn column);
  double positive_or(CsvColumn column, double if_empty) { return empty(column) ? if_empty : positive(column); }
  /// Value and sigma, both times `unit`. Refuses a negative sigma, and a sigma for an empty value without a default.
  Parameter parameter(ParameterColumns columns, double unit = 1, double if_empty = kAbsent);

  /// After the last row: warns of unused columns, a guessed code page, short rows and rows that were commented out.
  void report(RecordSink& sink) const;

  const CsvHeader& header() const { return header_; }
  const std::string& file() const { return file_; }
  /// Where the row begins.
  std::uint64_t line() const { return line_; }
  [[noreturn]] void fail(const std::string& cause) const;
  /// Reads "<column> is '<cell>', <cause>".
  [[noreturn]] void fail(CsvColumn column, const std::string& cause) const;

 private:
  struct Tally {
    std::uint64_t count = 0;
    std::uint64_t first_line = 0;

    void add(std::uint64_t at) { first_line = count++ == 0 ? at : first_line; }
  };

  CsvReader(const CsvReader& table, LineReader lines);
  bool has_nothing_to_learn_from(const CsvReader& piece) const;
  void split(std::string_view text);
  bool skips_comment(std::string_view text);
  void check_width();
  bool next_typed();
  std::string_view typed_text(CsvColumn column) const;
  double typed_number(CsvColumn column);
  std::string_view cell_text(std::size_t cell) const { return typed_ ? typed_->text(cell) : row_[cell]; }

  std::string file_;
  std::unique_ptr<CellReader> typed_;  ///< Either this or `lines_`.
  /// The typed columns that were looked at as text. Only those may have a notation, and so numbers as text.
  mutable std::vector<bool> notated_;
  std::vector<std::string> columns_;
  CsvHeader header_;
  UnknownColumns unknown_;
  std::unique_ptr<LineReader> lines_;
  CsvRow row_;
  TableNumbers numbers_;
  std::string joined_;  ///< A row with line breaks inside quotes.
  std::size_t named_width_ = 0;
  std::uint64_t line_ = 0;
  Tally short_rows_;
  Tally commented_rows_;
  ParallelLines parallel_;
};

/// Each name and its sigma_name, to declare as columns.
std::vector<std::string> with_sigma_columns(const std::vector<std::string>& names,
                                            std::vector<std::string> others = {});

}  // namespace quire
