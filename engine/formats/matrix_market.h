// Streams a real Matrix Market file (Boisvert, Pozo and Remington, "The Matrix Market Exchange Formats: Initial
// Design"), and the departures from that format which cannot be misread.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>

#include "engine/formats/text/token_reader.h"

namespace quire {

struct MatrixMarketHeader {
  enum class Symmetry : std::uint8_t { general, symmetric, skew };

  std::int64_t rows = 0;  ///< From 1 to 2³² − 2, as are the columns.
  std::int64_t columns = 0;
  std::int64_t stored = 0;  ///< The entries that the file promises, before a symmetry is expanded.
  std::uint64_t line = 0;   ///< Where the sizes stand.
  bool array = false;
  bool pattern = false;
  Symmetry symmetry = Symmetry::general;
};

class MatrixMarketReader {
 public:
  /// Indices are from 0.
  using Entry = std::function<void(std::int64_t row, std::int64_t column, double value)>;

  /// Reads up to the sizes.
  explicit MatrixMarketReader(const std::filesystem::path& path);

  const MatrixMarketHeader& header() const { return header_; }

  /// Call once. Entries come in the file's order, zeros included, each followed by its mirror image under a symmetry.
  /// A pattern's are 1. A position may come more than once, and then means the sum.
  void read(const Entry& entry);

  const std::string& file() const { return tokens_.file(); }
  /// During a callback, the entry's line.
  std::uint64_t line() const { return tokens_.line(); }

 private:
  void read_banner();
  void read_sizes();
  bool at_record_end() const { return tokens_.at_line_end() || tokens_.rest().front() == '%'; }
  std::int64_t whole_number(std::string_view what, std::int64_t least, std::int64_t most);
  double value(bool last);
  void check_triangle(std::int64_t row, std::int64_t column, double value);

  TokenReader tokens_;
  MatrixMarketHeader header_;
  bool vector_ = false;  ///< The banner says so, and sizes and entries have no column.
  int triangle_ = 0;     ///< The sign of row − column so far.
  std::int64_t values_ = 0;
  std::size_t shortest_value_ = 0;
  std::size_t longest_value_ = 0;
};

}  // namespace quire
