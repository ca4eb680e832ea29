#include "engine/formats/text/csv_row.h"

#include <algorithm>

#include "engine/formats/text/words.h"

namespace quire {
namespace {

std::string_view trimmed_cell(std::string_view cell) {
  const auto is_visible = [](char c) { return static_cast<signed char>(c) > ' '; };
  return cell.empty() || (is_visible(cell.front()) && is_visible(cell.back())) ? cell : trim_blanks(cell);
}

}  // namespace

CsvRow::Status CsvRow::split(std::string_view text, char delimiter) {
  cells_.clear();
  if (delimiter == ' ' || text.find('"') != std::string_view::npos) return split_with_quotes(text, delimiter);
  while (true) {
    const std::size_t end = text.find(delimiter);
    const std::string_view cell = trimmed_cell(text.substr(0, end));
    cells_.emplace_back(cell.data(), cell.size());
    if (end == std::string_view::npos) return Status::complete;
    text.remove_prefix(end + 1);
  }
}

CsvRow::Status CsvRow::split_with_quotes(std::string_view text, char delimiter) {
  unquoted_.clear();
  unquoted_.reserve(text.size());  // Cells point into it, so it must not move.
  const auto ends_cell = [&](char c) { return c == delimiter || (delimiter == ' ' && is_blank(c)); };
  std::size_t at = 0;
  const auto skip_blanks = [&] {
    while (at < text.size() && is_blank(text[at]) && (text[at] != delimiter || delimiter == ' ')) ++at;
  };
  for (;; ++at) {
    skip_blanks();
    if (at < text.size() && text[at] == '"') {
      const std::size_t begin = unquoted_.size();
      for (++at;; ++at) {
        if (at == text.size()) return Status::open_quote;
        if (text[at] == '"' && (++at == text.size() || text[at] != '"')) break;
        unquoted_ += text[at];
      }
      cells_.push_back(std::string_view(unquoted_).substr(begin));
      if (delimiter != ' ') skip_blanks();
      if (at < text.size() && !ends_cell(text[at])) return Status::text_after_quote;
    } else if (at < text.size() || delimiter != ' ') {
      const std::size_t begin = at;
      while (at < text.size() && !ends_cell(text[at])) ++at;
      cells_.push_back(trimmed_cell(text.substr(begin, at - begin)));
    }
    if (at == text.size()) return Status::complete;
  }
}

std::size_t CsvRow::filled(std::size_t first) const {
  return std::count_if(cells_.begin() + std::min(first, size()), cells_.end(), [](auto cell) { return !cell.empty(); });
}

}  // namespace quire
