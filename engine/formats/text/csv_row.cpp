#include "engine/formats/text/csv_row.h"

#include <algorithm>
#include <bit>
#include <cstring>

#include "engine/formats/text/words.h"

namespace quire {
namespace {

std::string_view trimmed_cell(std::string_view cell) {
  const auto is_visible = [](char c) { return static_cast<signed char>(c) > ' '; };
  return cell.empty() || (is_visible(cell.front()) && is_visible(cell.back())) ? cell : trim_blanks(cell);
}

// Of eight bytes, the top bit of each that is this one.
std::uint64_t bytes_equal_to(char byte, const char* text) {
  constexpr std::uint64_t kOnes = 0x0101010101010101, kLowBits = 0x7f * kOnes;
  static_assert(std::endian::native == std::endian::little);
  std::uint64_t word = 0;
  std::memcpy(&word, text, sizeof word);
  word ^= kOnes * static_cast<unsigned char>(byte);
  return ~(((word & kLowBits) + kLowBits) | word | kLowBits);
}

}  // namespace

CsvRow::Status CsvRow::split(std::string_view text, char delimiter) {
  cells_.clear();
  if (delimiter == ' ' || text.find('"') != std::string_view::npos) return split_with_quotes(text, delimiter);
  // Cells are too short for a search each, so eight bytes at a time tell where they end.
  std::size_t start = 0;
  const auto end_cell = [&](std::size_t end) {
    cells_.push_back(trimmed_cell({text.data() + start, end - start}));
    start = end + 1;
  };
  std::size_t at = 0;
  for (; at + 8 <= text.size(); at += 8) {
    for (std::uint64_t ends = bytes_equal_to(delimiter, text.data() + at); ends != 0; ends &= ends - 1)
      end_cell(at + std::countr_zero(ends) / 8);
  }
  for (; at < text.size(); ++at) {
    if (text[at] == delimiter) end_cell(at);
  }
  end_cell(text.size());
  return Status::complete;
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
