#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace quire {

/// Cuts a row into cells. Unquoted cells are trimmed. A blank for the delimiter stands for any run of blanks.
class CsvRow {
 public:
  enum class Status : std::uint8_t { complete, open_quote, text_after_quote };

  /// The cells point into `text` or into this object.
  Status split(std::string_view text, char delimiter);

  std::size_t size() const { return cells_.size(); }
  /// Empty past the row's end.
  std::string_view operator[](std::size_t cell) const {
    return cell < cells_.size() ? cells_[cell] : std::string_view();
  }
  /// How many cells from `first` on hold something.
  std::size_t filled(std::size_t first = 0) const;

 private:
  Status split_with_quotes(std::string_view text, char delimiter);

  std::vector<std::string_view> cells_;
  std::string unquoted_;
};

}  // namespace quire
