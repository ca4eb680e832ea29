#pragma once

#include <random>
#include <string>
#include <string_view>

namespace quire::test {

/// With up to three cuts, changes or insertions.
inline std::string mutated_text(std::string text, std::mt19937& random) {
  constexpr std::string_view kPieces[] = {",", ";",    "\t",  "\"",          "\n",       "\r",       " ",
                                          "#", "'",    "=",   ".",           "-",        "[",        "{",
                                          "]", "e308", "nan", "99999999999", "\xff\xfe", "\xe2\x82", "\x1f\x8b\x08"};
  for (unsigned edits = 1 + random() % 3; edits > 0 && !text.empty(); --edits) {
    const std::size_t at = random() % 8 == 0 ? 0 : random() % text.size();
    const std::size_t length = 1 + random() % 12;
    switch (random() % 8) {
      case 0:
        text.resize(at);
        break;
      case 1:
        text.erase(at, length);
        break;
      case 2:
        text[at] = static_cast<char>(random());
        break;
      case 3:
        text.insert(at, text.substr(random() % text.size(), length));
        break;
      default:
        text.insert(at, kPieces[random() % std::size(kPieces)]);
    }
  }
  return text;
}

}  // namespace quire::test
