// Numbers from text, whatever the locale. NaN, infinity and trailing text are not numbers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace quire {

/// Also takes a leading + and Fortran's D exponent.
std::optional<double> parse_number(std::string_view text, char decimal_mark = '.');
std::optional<std::int64_t> parse_integer(std::string_view text);

/// The numbers of one table as a spreadsheet shows them: with a decimal point or comma, perhaps with grouped thousands.
/// All must use the same mark, since 1.234 beside 5,6 could be either of two values.
class TableNumbers {
 public:
  /// Nothing if the text is no number or contradicts earlier ones; `objection` then says why.
  std::optional<double> parse(std::string_view text, std::uint64_t line) {
    if (settled_) {
      if (const auto value = parse_number(text, mark_)) return value;
    }
    return parse_any_style(text, line);
  }
  const std::string& objection() const { return objection_; }

  /// If every comma so far could also group thousands, as in 1,234: the line of the first. Otherwise 0.
  std::uint64_t doubtful_comma() const { return mark_ == ',' && !settled_ ? mark_line_ : 0; }

  bool operator==(const TableNumbers&) const = default;

 private:
  std::optional<double> parse_any_style(std::string_view text, std::uint64_t line);

  char mark_ = 0;
  bool settled_ = false;  ///< Some number had the mark where it cannot group thousands.
  std::uint64_t mark_line_ = 0;
  std::string objection_;
};

}  // namespace quire
