// A table of typed cells: how arrays wait on disk for a run, and how its results wait for their reader.
//
//   "quire cells 1\n", the number of columns as a cell, their names as cells, and then the rows, cell by cell.
//
// A cell is a tag byte and, by the tag, nothing, a double, an int64, a uint32 length with a text, or a short text.
// Rows are whole in themselves, so that threads can format them apart and a continued run can append to them.
#pragma once

#include <cmath>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/text/byte_source.h"

namespace quire {

inline constexpr std::string_view kCellsEnding = ".cells";
/// Where a result folder has them. Beside the CSV files they would be taken for input.
inline constexpr std::string_view kCellsFolder = "columns";

inline bool is_cell_file(const std::filesystem::path& file) { return file.extension() == kCellsEnding; }

struct TypedCell {
  /// A tag above `text` is a text of that many bytes more.
  enum Kind : std::uint8_t { empty, number, integer, text };

  Kind kind = empty;
  double value = 0;  ///< Of a number or an integer.
  std::int64_t whole = 0;
  std::string_view characters;
};

template <typename T>
void append_tagged(std::string& out, TypedCell::Kind tag, T value) {
  char bytes[1 + sizeof value] = {static_cast<char>(tag)};
  std::memcpy(bytes + 1, &value, sizeof value);
  out.append(bytes, sizeof bytes);
}
/// NaN and "" leave the cell empty.
inline void append_cell(std::string& out, double value) {
  std::isnan(value) ? out.push_back(TypedCell::empty) : append_tagged(out, TypedCell::number, value);
}
inline void append_cell(std::string& out, std::int64_t value) { append_tagged(out, TypedCell::integer, value); }
void append_cell(std::string& out, std::string_view text);

std::string cell_file_header(const std::vector<std::string>& names);

class CellReader {
 public:
  explicit CellReader(const std::filesystem::path& path);

  const std::vector<std::string>& names() const { return names_; }
  /// Moves to the next row. Views into the row before become invalid.
  bool next();
  /// From 1.
  std::uint64_t row() const { return row_; }
  /// Empty past the row's end.
  const TypedCell& operator[](std::size_t cell) const { return cells_[std::min(cell, names_.size())]; }
  /// Any cell as text, a number in the shortest form that gives it back.
  std::string_view text(std::size_t cell) const;

 private:
  bool read_cells(std::size_t count);
  bool decode(std::size_t count);
  [[noreturn]] void fail() const;

  std::string file_;
  std::unique_ptr<ByteSource> source_;
  std::vector<char> buffer_;
  std::size_t begin_ = 0, end_ = 0;
  std::vector<std::string> names_;
  std::vector<TypedCell> cells_;  // And one more, which is empty.
  std::uint64_t row_ = 0;
  struct Spelling {
    std::uint64_t row = 0;
    std::string text;
  };
  mutable std::vector<Spelling> spellings_;
};

}  // namespace quire
