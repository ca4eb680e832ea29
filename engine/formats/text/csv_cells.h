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

/// Figures that wait to be written together, each followed by a comma. One alone is a long chain of dependent steps,
/// and the processor can overlap those of several.
class Figures {
 public:
  static constexpr std::size_t kMost = 16;

  bool full() const { return count_ == kMost; }
  /// As for append_number.
  void add(double value, int digits) { values_[count_] = value, digits_[count_++] = digits; }
  void move_to(std::string& out);

 private:
  double values_[kMost];
  int digits_[kMost];
  std::size_t count_ = 0;
};

void append_integer(std::string& out, std::int64_t value);

}  // namespace quire
