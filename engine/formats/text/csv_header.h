// Finds a table's header and delimiter by the names that the caller expects.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace quire {

struct CsvHeader {
  std::uint64_t line = 0;
  std::string text;
  char delimiter = ',';
  std::vector<std::string> names;    ///< Of each cell, in lower case and with underscores for blanks.
  std::vector<std::string> ignored;  ///< Names that mean nothing to us, apart from those of our own results.
};

/// Our names for columns, by other names that a table may use.
using ColumnAliases = std::map<std::string, std::string, std::less<>>;

/// The first `required` of `columns` must be there. Also refuses a repeated column, and one that looks misspelt.
CsvHeader find_csv_header(const std::filesystem::path& path, const std::vector<std::string>& columns,
                          std::size_t required, const ColumnAliases& aliases = {});
/// The same for a table whose names need no finding.
CsvHeader named_header(const std::string& file, const std::vector<std::string>& names,
                       const std::vector<std::string>& columns, std::size_t required, const ColumnAliases& aliases);

}  // namespace quire
