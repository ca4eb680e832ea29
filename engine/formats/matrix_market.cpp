#include "engine/formats/matrix_market.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

constexpr std::int64_t kMaxMatrixSide = 0xfffffffe;
constexpr std::int64_t kMaxMatrixEntries = std::int64_t{1} << 50;
constexpr std::string_view kUsualBanner = "%%MatrixMarket matrix coordinate real general";

}  // namespace

MatrixMarketReader::MatrixMarketReader(const std::filesystem::path& path)
    : tokens_(path, TokenReader::Layout::lines, '%') {
  read_banner();
  read_sizes();
}

void MatrixMarketReader::read_banner() {
  std::vector<std::string> words;
  while (words.empty() || words[0] != "matrixmarket") {
    if (!tokens_.next_line() || !at_record_end()) {
      tokens_.fail(fmt::format("this is no Matrix Market file; it must begin with a line such as '{}'", kUsualBanner));
    }
    words = split_words(lower_case(tokens_.rest()), " \t%");
  }
  const auto choice = [&](std::size_t index, std::string_view choices) {
    const auto allowed = split_words(choices);
    if (index < words.size() && std::count(allowed.begin(), allowed.end(), words[index]) > 0) return words[index];
    tokens_.fail(fmt::format("the banner has {} where one of {} belongs, as in '{}'",
                             index < words.size() ? in_quotes(words[index]) : "nothing", join_words(allowed),
                             kUsualBanner));
  };
  vector_ = choice(1, "matrix vector") == "vector";
  header_.array = choice(2, "coordinate array") == "array";
  if (words.size() > 3 && words[3] == "complex") {
    tokens_.fail(
        "the values are complex, but only real systems can be solved; write real and imaginary parts as rows and "
        "columns of their own");
  }
  header_.pattern = choice(3, "real double integer unsigned-integer pattern") == "pattern";
  if (header_.pattern && header_.array) tokens_.fail("an array cannot be a pattern; use 'coordinate', or give values");
  if (words.size() == 4) return;
  const std::string symmetry = choice(4, "general symmetric skew-symmetric hermitian");
  if (symmetry == "general") return;
  header_.symmetry =
      symmetry == "skew-symmetric" ? MatrixMarketHeader::Symmetry::skew : MatrixMarketHeader::Symmetry::symmetric;
  if (header_.pattern && header_.symmetry == MatrixMarketHeader::Symmetry::skew) {
    tokens_.fail("a pattern has no signs and cannot be skew-symmetric; give values");
  }
}

void MatrixMarketReader::read_sizes() {
  if (!tokens_.next_record()) tokens_.fail("the file ends before the matrix's size; it is truncated");
  header_.line = tokens_.line();
  const std::int64_t rows = header_.rows = whole_number("the number of rows", 1, kMaxMatrixSide);
  const std::int64_t columns = header_.columns = vector_ ? 1 : whole_number("the number of columns", 1, kMaxMatrixSide);
  const bool general = header_.symmetry == MatrixMarketHeader::Symmetry::general;
  if (!general && rows != columns) {
    tokens_.fail(fmt::format(
        "a matrix of {} by {} is not square and can have no symmetry; write 'general' in the banner", rows, columns));
  }
  if (!header_.array) {
    header_.stored = whole_number("the number of entries", 0, kMaxMatrixEntries);
  } else if (rows > kMaxMatrixEntries / columns) {
    tokens_.fail(fmt::format("no file holds an array of {} by {}; check the size", rows, columns));
  } else if (general) {
    header_.stored = rows * columns;
  } else {
    header_.stored = rows * (rows + (header_.symmetry == MatrixMarketHeader::Symmetry::skew ? -1 : 1)) / 2;
  }
  if (!at_record_end()) {
    tokens_.fail(fmt::format("{} follows the size; check whether the banner should say 'matrix coordinate'",
                             in_quotes(tokens_.rest())));
  }
}

/// Indices that were saved from a floating-point table read like 1.0000e+00.
std::int64_t MatrixMarketReader::whole_number(std::string_view what, std::int64_t least, std::int64_t most) {
  const std::string_view word = tokens_.word(what);
  const auto number = parse_number(word);
  if (!number || *number < static_cast<double>(least) || *number > static_cast<double>(most) ||
      *number != std::floor(*number)) {
    tokens_.fail(fmt::format("{} is {}, but must be a whole number from {} to {}", what, in_quotes(word), least, most));
  }
  return static_cast<std::int64_t>(*number);
}

/// A file that is cut within its last number still has all its entries. That shows only in a fixed format.
double MatrixMarketReader::value(bool last) {
  const std::string_view rest = tokens_.rest();
  const double number = tokens_.number("the value");
  const std::size_t sign = rest.front() == '-' || rest.front() == '+' ? 1 : 0;
  const std::size_t length = std::min(rest.find_first_of(" \t"), rest.size()) - sign;
  constexpr std::size_t kFormatted = 8;
  const bool fixed_format = values_ >= 2 && shortest_value_ == longest_value_ && shortest_value_ >= kFormatted;
  if (last && tokens_.unterminated() && fixed_format && length < shortest_value_) {
    tokens_.fail(
        "the file ends inside a value that is shorter than all others; it is truncated, or else needs a line end");
  }
  shortest_value_ = values_++ == 0 ? length : std::min(shortest_value_, length);
  longest_value_ = std::max(longest_value_, length);
  return number;
}

void MatrixMarketReader::check_triangle(std::int64_t row, std::int64_t column, double value) {
  if (row == column) {
    if (header_.symmetry == MatrixMarketHeader::Symmetry::skew && value != 0) {
      tokens_.fail("a skew-symmetric matrix has a zero diagonal; write 'general' in the banner and list every entry");
    }
    return;
  }
  const int triangle = row > column ? 1 : -1;
  if (triangle == -triangle_) {
    tokens_.fail(
        "there are entries on both sides of the diagonal, which the symmetry would count twice; list one triangle, or "
        "write 'general' in the banner");
  }
  triangle_ = triangle;
}

void MatrixMarketReader::read(const Entry& entry) {
  const bool general = header_.symmetry == MatrixMarketHeader::Symmetry::general;
  const int skew = header_.symmetry == MatrixMarketHeader::Symmetry::skew ? 1 : 0;
  // In a wider array, several values to a line may be rows, where the format runs down the columns.
  const bool run_on = header_.array && std::min(header_.rows, header_.columns) == 1;
  std::int64_t row = skew;
  std::int64_t column = 0;
  for (std::int64_t count = 0; count < header_.stored; ++count) {
    if (at_record_end() && !tokens_.next_record()) {
      tokens_.fail(fmt::format("the file ends after {} of the {} entries that line {} promises; it is truncated", count,
                               header_.stored, header_.line));
    }
    if (!header_.array) {
      row = whole_number("the row", 1, header_.rows) - 1;
      column = vector_ ? 0 : whole_number("the column", 1, header_.columns) - 1;
    }
    const double number = header_.pattern ? 1 : value(count + 1 == header_.stored);
    if (!run_on && !at_record_end()) {
      tokens_.fail(fmt::format("{} follows the entry; by the banner a line holds {}", in_quotes(tokens_.rest()),
                               header_.array     ? "one value, column after column"
                               : header_.pattern ? "a position and no value"
                                                 : "a position and one real value"));
    }
    if (!general) check_triangle(row, column, number);
    entry(row, column, number);
    if (!general && row != column) entry(column, row, skew != 0 ? -number : number);
    if (header_.array && ++row == header_.rows) {
      ++column;
      row = general ? 0 : column + skew;
    }
  }
  if (!at_record_end() || tokens_.next_record()) {
    tokens_.fail(fmt::format("there are more than the {} entries that line {} promises; correct the size there",
                             header_.stored, header_.line));
  }
}

}  // namespace quire
