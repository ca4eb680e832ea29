// Reading report.txt.
#pragma once

#include <doctest/doctest.h>

#include <sstream>
#include <string>
#include <vector>

namespace quire::test {

/// The words of each row of a table in report.txt.
inline std::vector<std::vector<std::string>> rows_under(const std::string& text, const std::string& title) {
  const std::size_t start = text.find("\n" + title + "\n");
  REQUIRE_MESSAGE(start != std::string::npos, title);
  std::istringstream lines(text.substr(start + 1, text.find("\n\n", start + 1) - start));
  std::vector<std::vector<std::string>> rows;
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with("  ")) continue;
    std::istringstream words(line);
    rows.emplace_back();
    for (std::string word; words >> word;) rows.back().push_back(word);
  }
  REQUIRE_MESSAGE(rows.size() > 1, title);  // A loop over no rows would check nothing.
  rows.erase(rows.begin());
  return rows;
}

}  // namespace quire::test
