// Single CSV cells, written and read back. No function here adds a delimiter.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace quire {

/// An id or other text, quoted where needed. Text that a spreadsheet would run as a formula gets a leading apostrophe.
void append_id(std::string& out, std::string_view id);

/// The id in an unquoted cell: undoes the apostrophe, and the ="007" that keeps zeros in a spreadsheet.
std::string_view unguarded_id(std::string_view cell);

/// The shortest text that reads back as the same value. NaN and infinity leave the cell empty.
void append_number(std::string& out, double value);

/// Like %g with 1 to 17 significant digits, but many times faster. A near tie may round either way.
void append_number(std::string& out, double value, int digits);

/// The same at `out`, which has room for kNumberRoom bytes. Returns the end.
char* write_number(char* out, double value, int digits);
inline constexpr std::size_t kNumberRoom = 48;

void append_integer(std::string& out, std::int64_t value);

}  // namespace quire
