#pragma once

#include <algorithm>
#include <memory>
#include <vector>

#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"

namespace quire {

/// A table whose rows need not have the same columns. These come in the order of their first use.
class KeyedTable {
 public:
  void begin_row() { rows_.emplace_back(); }
  void text(const std::string& column, std::string_view id) { append_id(cell(column), id); }
  void number(const std::string& column, double value) { append_number(cell(column), value); }
  void number(const std::string& column, double value, int digits) { append_number(cell(column), value, digits); }

  /// Writes the rows so far, and forgets them. No new column may follow.
  void flush(const std::filesystem::path& path) {
    if (!file_) file_ = std::make_unique<OutputFile>(path), write_row(*file_, columns_);
    for (const auto& row : rows_) write_row(*file_, row);
    rows_.clear();
  }
  /// Without rows, it removes the file.
  void write(const std::filesystem::path& path) {
    std::error_code absent;
    if (columns_.empty()) return void(std::filesystem::remove(path, absent));
    flush(path);
    file_->close();
  }

 private:
  std::string& cell(const std::string& column) {
    const auto index = static_cast<std::size_t>(std::find(columns_.begin(), columns_.end(), column) - columns_.begin());
    if (index == columns_.size()) columns_.push_back(column);
    rows_.back().resize(columns_.size());
    return rows_.back()[index];
  }

  void write_row(OutputFile& file, const std::vector<std::string>& cells) const {
    for (std::size_t i = 0; i < columns_.size(); ++i) {
      if (i < cells.size()) file.write(cells[i]);
      file.write(i + 1 < columns_.size() ? "," : "\n");
    }
  }

  std::unique_ptr<OutputFile> file_;
  std::vector<std::string> columns_;
  std::vector<std::vector<std::string>> rows_;
};

}  // namespace quire
