// A caller's arrays as cell files in a folder of their own. A run reads its input more than once, and compares it with
// that of the run which it continues, so it treats these like any input files.
#pragma once

#include "quire/tables.h"

namespace quire {

class CellSpool {
 public:
  /// See InputTables.
  explicit CellSpool(const std::filesystem::path& place);
  ~CellSpool();
  CellSpool(const CellSpool&) = delete;
  CellSpool& operator=(const CellSpool&) = delete;

  void add(const std::string& table, const std::vector<InputColumn>& columns);
  const std::filesystem::path& folder() const { return folder_; }
  std::filesystem::path file(const std::string& table) const;

 private:
  struct Written {
    std::vector<std::string> names;
    std::uint64_t rows = 0, bytes = 0;
  };
  void append(const std::string& table, const std::vector<const InputColumn*>& columns, Written& written) const;

  std::filesystem::path folder_;
  std::map<std::string, Written> tables_;
};

/// A row as messages name it. `row` counts from 1, as the lines of a file do.
std::string table_row_text(std::string_view table, std::uint64_t row);

}  // namespace quire
