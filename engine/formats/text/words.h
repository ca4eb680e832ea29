// Small helpers for names and for messages about them. None depends on the locale.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace quire {

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }

/// Without blanks, tabs, no-break spaces and zero-width marks at either end.
std::string_view trim_blanks(std::string_view text);

std::string lower_case(std::string_view text);

/// Every occurrence.
std::string replaced(std::string text, std::string_view from, std::string_view to);

/// The pieces between any of the separators; empty ones are left out.
std::vector<std::string> split_words(std::string_view text, std::string_view separators = " \t");

bool is_among(std::string_view word, const std::vector<std::string>& words);

template <typename Words>
std::string join_words(const Words& words, std::string_view separator = ", ") {
  std::string text;
  for (const auto& word : words) text.append(text.empty() ? "" : separator).append(word);
  return text;
}

/// The user's text in quotes for a message, shortened and free of control characters.
std::string in_quotes(std::string_view text);

/// Insertions, deletions, changes and swaps of neighbours that turn one word into the other.
std::size_t edit_distance(std::string_view a, std::string_view b);

/// With thousands separated by commas.
std::string grouped(std::int64_t number);
/// Such as "1 point" and "2,000 points".
std::string counted(std::uint64_t number, std::string_view noun);

}  // namespace quire
