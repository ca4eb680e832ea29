#include "engine/formats/cells/table_wording.h"

#include <fmt/format.h>

#include <cctype>
#include <charconv>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/cells/cell_spool.h"
#include "engine/formats/project/project_reader.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

// "points.csv:7" becomes a row, and "points.csv" the table.
void reword_file(std::string& text, const std::string& table, std::string_view ending) {
  const std::string file = table + std::string(ending);
  for (std::size_t at = 0; (at = text.find(file, at)) != std::string::npos; ++at) {
    if (at > 0 && (text[at - 1] == '_' || text[at - 1] == '/' || std::isalnum(text[at - 1] & 0xff) != 0)) continue;
    std::size_t end = at + file.size();
    std::uint64_t row = 0;
    if (text[end] == ':' && is_digit(text[end + 1]))
      end = std::from_chars(&text[end + 1], text.data() + text.size(), row).ptr - text.data();
    text.replace(at, end - at, row > 0 ? table_row_text(table, row) : fmt::format("table '{}'", table));
  }
}

}  // namespace

const std::vector<std::string>& project_table_names() {
  static const auto kNames = [] {
    std::vector<std::string> names;
    for (const std::string_view file : project_file_names()) {
      if (file.ends_with(".csv")) names.emplace_back(file.substr(0, file.find('.')));
    }
    return names;
  }();
  return kNames;
}

std::string in_table_words(std::string text, const std::filesystem::path& folder,
                           const std::vector<std::string>& tables) {
  text = replaced(replaced(text, (folder / "").string(), ""), folder.string(), "the tables");
  text = replaced(text, "the file is missing", "it is missing");
  if (text.find(".c") == std::string::npos) return text;
  for (const std::string& table : tables) {
    reword_file(text, table, kCellsEnding);
    reword_file(text, table, ".csv");
  }
  return text;
}

}  // namespace quire
