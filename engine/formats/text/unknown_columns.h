// The columns of a table that its reader does not know. One that describes, such as a remark, is harmless. One that
// holds numbers or switches was probably meant to count.
#pragma once

#include <string>
#include <vector>

#include "engine/formats/text/csv_header.h"
#include "engine/model/records.h"

namespace quire {

class UnknownColumns {
 public:
  explicit UnknownColumns(const CsvHeader& header);

  /// `text_of(cell)` gives a cell of the row.
  void look_at(const auto& text_of, std::uint64_t line) {
    if (open_.empty()) return;
    std::erase_if(open_,
                  [&](std::size_t index) { return judge(columns_[index], text_of(columns_[index].cell), line); });
  }
  /// Warns of each column with data as `unused_column`, and of the rest together as `ignored_columns`.
  void report(const std::string& file, const std::vector<std::string>& known, RecordSink& sink) const;

  bool operator==(const UnknownColumns&) const = default;

 private:
  struct Column {
    std::string name;
    std::size_t cell = 0;
    std::string datum;  ///< The first cell that looks like data.
    std::uint64_t line = 0;
    int texts = 0;

    bool operator==(const Column&) const = default;
  };

  /// Returns whether the column is settled.
  static bool judge(Column& column, std::string_view cell, std::uint64_t line);

  std::vector<Column> columns_;
  std::vector<std::size_t> open_;  ///< Those not judged yet.
};

}  // namespace quire
