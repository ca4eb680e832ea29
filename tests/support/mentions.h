// Looking for words in a message or a report.
#pragma once

#include <string>
#include <string_view>

namespace quire::test {

inline bool mentions(const std::string& text, std::string_view words) { return text.find(words) != std::string::npos; }

inline std::string complaint_unless_mentioned(const std::string& text, const std::string& part) {
  return mentions(text, part) ? "" : text + " lacks " + part;
}

}  // namespace quire::test

#define CHECK_MENTIONS(text, part) CHECK(quire::test::complaint_unless_mentioned(text, part) == "")
