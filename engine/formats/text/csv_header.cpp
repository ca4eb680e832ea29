#include "engine/formats/text/csv_header.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <tuple>

#include "engine/formats/text/csv_row.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::uint64_t kHeaderSearchLines = 100;
constexpr std::size_t kMaxColumns = 16384;

std::string column_name(std::string_view cell) {
  return join_words(split_words(lower_case(trim_blanks(cell)), " \t-_"), "_");
}

bool is_result_column(std::string_view name) {
  for (const std::string_view prefix :
       {"sd_", "cov_", "outer_", "ellipsoid_", "ellipsoidal_", "crs_", "ellipse_", "uncertainty_", "check_"}) {
    if (name.starts_with(prefix)) return true;
  }
  static const auto kNames = split_words("rays angle latitude longitude radius intersection_error points datum");
  return is_among(name, kNames);
}

/// Whether quire wrote this table. In any other, sd_x or cov_xy are the user's figures, and were meant to count.
bool may_hold_results(const CsvHeader& header, const std::vector<std::string>& columns) {
  if (is_among("point", columns)) return is_among("rays", header.names);
  if (is_among("image", columns)) return is_among("points", header.names);
  return !is_among("from", columns) && !is_among("first", columns);
}

std::string letters_and_digits(std::string_view name) {
  std::string kept(name);
  std::erase_if(kept, [](char c) { return !is_digit(c) && (c < 'a' || c > 'z'); });
  return kept;
}

/// Other programs' words for our columns.
bool is_synonym(std::string_view name, std::string_view column) {
  constexpr std::pair<std::string_view, std::string_view> kSynonyms[] = {{"x", "e east easting x0"},
                                                                         {"y", "n north northing y0"},
                                                                         {"z", "h height elevation altitude alt z0"},
                                                                         {"omega", "ω roll"},
                                                                         {"phi", "φ ϕ pitch fi"},
                                                                         {"kappa", "κ yaw"},
                                                                         {"x0", "xo xp xh ppx"},
                                                                         {"y0", "yo yp yh ppy"},
                                                                         {"pixel_size", "pixel pixel_pitch"},
                                                                         {"estimate", "free"},
                                                                         {"rotation_order", "order rotation"}};
  return std::any_of(std::begin(kSynonyms), std::end(kSynonyms), [&](const auto& entry) {
    return entry.first == column && is_among(name, split_words(entry.second));
  });
}

bool looks_like_sigma(std::string_view name) {
  static const auto kNames =
      split_words("sd sx sy sz sxy sdx sdy sdz sig sigx sigy sigz weight accuracy precision variance");
  return name.find("sigma") != std::string_view::npos || name.starts_with("std") || name.starts_with("σ") ||
         name.starts_with("sig_") || name.starts_with("accuracy_") || is_among(letters_and_digits(name), kNames);
}

/// How far an unknown name is from a column: 0 to 2 for a likely slip, more for another word.
std::size_t slip_distance(std::string_view name, std::string_view column) {
  constexpr std::size_t kFar = 100;
  const std::string bare = column_name(name.substr(0, name.find_first_of("([/")));  // Without a unit.
  const std::string a = letters_and_digits(bare);
  const std::string b = letters_and_digits(column);
  if (a == b || is_synonym(bare, column)) return 0;
  for (const char* unit : {"m", "mm", "um", "ft", "px", "deg", "gon", "rad", "s"}) {
    if (bare == fmt::format("{}_{}", column, unit)) return 0;
  }
  if (a.empty() || a.size() > b.size() + 2 || (b.size() < 6 && a[0] != b[0])) return kFar;
  if (b.size() == 2) return a.size() == 2 && is_digit(a[1]) && is_digit(b[1]) ? 1 : kFar;
  const std::size_t distance = edit_distance(a, b);
  return distance <= (b.size() >= 8 ? 2U : b.size() >= 3 ? 1U : 0U) ? distance : kFar;
}

void refuse_slip(const std::string& file, const CsvHeader& header, const std::string& name,
                 const std::vector<std::string>& columns) {
  if (name.starts_with("note")) return;
  std::size_t least = 3;
  std::string advice;
  std::vector<std::string> sigmas;
  bool has_sigma = false;
  for (const std::string& column : columns) {
    const bool present = is_among(column, header.names);
    if (column.starts_with("sigma")) sigmas.push_back(column);
    has_sigma = has_sigma || (present && column.starts_with("sigma"));
    const std::size_t distance = present ? least : slip_distance(name, column);
    if (distance >= least) continue;
    least = distance;
    advice = fmt::format("did you mean '{}'{}?", column,
                         name.find_first_of("([/") == std::string::npos ? "" : " (a header cannot set a unit)");
  }
  if (advice.empty() && !sigmas.empty() && looks_like_sigma(name) && (!has_sigma || name.starts_with("sigma"))) {
    sigmas.resize(std::min<std::size_t>(sigmas.size(), 6));
    advice = fmt::format("standard deviations go in columns such as {}.", join_words(sigmas));
  }
  if (advice.empty()) return;
  throw InputError(
      file, header.line,
      fmt::format("unknown column {}; {} To have it ignored, start its name with 'note'", in_quotes(name), advice));
}

void apply_aliases(const ColumnAliases& aliases, std::vector<std::string>& names) {
  for (std::string& name : names) {
    const auto alias = aliases.find(name);
    if (alias != aliases.end() && !is_among(alias->second, names)) name = alias->second;
  }
}

std::vector<std::string> column_names(const CsvRow& row, const ColumnAliases& aliases) {
  std::vector<std::string> names(row.size());
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = column_name(row[i]);
  apply_aliases(aliases, names);
  return names;
}

/// Of the first lines, under each delimiter, the one that names the expected columns best.
CsvHeader likeliest_header(LineReader& lines, const std::vector<std::string>& columns, std::size_t required,
                           const ColumnAliases& aliases) {
  CsvHeader best;
  std::tuple<bool, bool, std::size_t> best_score;
  CsvRow row;
  std::string_view text;
  for (std::uint64_t tried = 0; tried < kHeaderSearchLines && lines.next(text);) {
    std::string_view body = text;
    const bool comment = trim_blanks(text).starts_with('#');
    if (comment) body = text.substr(text.find('#') + 1);
    if (!trim_blanks(body).empty() && (!comment || lines.line() > 100 * kHeaderSearchLines)) ++tried;
    for (const char delimiter : {',', ';', '\t', '|', ' '}) {
      if (row.split(body, delimiter) != CsvRow::Status::complete || row.size() > kMaxColumns) continue;
      // Words of a title are no header: with blanks for delimiters, no other may be in sight.
      if (delimiter == ' ' && body.find_first_of(",;|") != std::string_view::npos) continue;
      std::vector<std::string> names = column_names(row, aliases);
      const auto named = [&](const std::string& column) { return is_among(column, names); };
      const std::size_t matches = std::count_if(columns.begin(), columns.end(), named);
      if (matches == 0 || (delimiter == ' ' && 2 * matches <= names.size())) continue;
      const std::tuple score(std::all_of(columns.begin(), columns.begin() + required, named), !comment, matches);
      if (score <= best_score) continue;
      best_score = score;
      best = {lines.line(), std::string(text), delimiter, std::move(names), {}};
    }
  }
  return best;
}

/// Such as 1.02, -3,5, 2mm or 10-07-20. A whole number may as well be an id.
bool is_measure(std::string_view cell) {
  if (cell.starts_with('-') || cell.starts_with('+') || cell.starts_with('.')) cell.remove_prefix(1);
  return !cell.empty() && is_digit(cell[0]) && !std::ranges::all_of(cell, is_digit);
}

bool is_number(std::string_view cell) { return parse_number(cell) || parse_number(cell, ','); }

/// A cell for each column.
std::vector<std::string> first_row_under(const std::filesystem::path& path, const CsvHeader& header) {
  LineReader lines(path);
  CsvRow row;
  std::vector<std::string> cells(header.names.size());
  for (std::string_view text; lines.next(text);) {
    row.split(text, header.delimiter);
    if (lines.line() <= header.line || row.filled() == 0 || row[0].starts_with('#')) continue;
    for (std::size_t i = 0; i < cells.size(); ++i) cells[i] = row[i];
    break;
  }
  return cells;
}

/// By its numbers, or since it has measures of the same kind where `data` has them. A date is no number.
bool looks_like_data(const CsvRow& row, const std::vector<std::string>& data) {
  if (row.filled() < 3 || row.size() != data.size()) return false;
  std::size_t numbers = 0, alike = 0, words = 0;
  for (std::size_t i = 0; i < row.size(); ++i) {
    numbers += is_number(row[i]);
    if (!is_measure(data[i]) || row[i].empty()) continue;
    alike += is_number(row[i]) || (is_measure(row[i]) && !is_number(data[i]));
    words += !is_number(row[i]) && !is_measure(row[i]);
  }
  return numbers >= 2 || (alike > 0 && words == 0);
}

/// A sheet that was sorted with its header has data above it, and so have two files that were joined. Neither must pass
/// for a title.
void refuse_data_above(const std::filesystem::path& path, const CsvHeader& header,
                       std::span<const std::string> required, const ColumnAliases& aliases) {
  const std::vector<std::string> data = first_row_under(path, header);
  LineReader lines(path);
  CsvRow row;
  for (std::string_view text; lines.line() + 1 < header.line && lines.next(text);) {
    row.split(text, header.delimiter);
    if (row[0].starts_with('#')) continue;
    const std::vector<std::string> names = column_names(row, aliases);
    if (required.size() > 1 &&
        std::ranges::all_of(required, [&](const std::string& name) { return is_among(name, names); })) {
      lines.fail(fmt::format(
          "this is a header, and line {} is another with other columns; give the table one header for all its rows",
          header.line));
    }
    if (looks_like_data(row, data)) {
      lines.fail(
          fmt::format("this looks like data, but the header is on line {}; move the header up, or start this "
                      "line with # if it is a title",
                      header.line));
    }
  }
}

std::string needed_columns(const std::vector<std::string>& columns, std::size_t required) {
  return join_words(std::vector(columns.begin(), columns.begin() + required));
}

void check_header(const std::string& file, CsvHeader& header, const std::vector<std::string>& columns,
                  std::size_t required) {
  const bool holds_results = may_hold_results(header, columns);
  // The results for shapes have a column for every coefficient and figure.
  const bool describes_shapes = is_among("degree", columns) && is_among("origin_x", header.names);
  for (const std::string& name : header.names) {
    if (name.empty()) continue;
    if (is_among(name, columns)) {
      if (std::count(header.names.begin(), header.names.end(), name) == 1) continue;
      throw InputError(file, header.line, fmt::format("the column '{}' appears twice; remove or rename one", name));
    }
    if (describes_shapes || (holds_results && is_result_column(name))) continue;
    if (!is_result_column(name)) refuse_slip(file, header, name, columns);
    header.ignored.push_back(name);
  }
  for (std::size_t i = 0; i < required; ++i) {
    if (is_among(columns[i], header.names)) continue;
    throw InputError(
        file, header.line,
        fmt::format("the column '{}' is missing; the table needs {}", columns[i], needed_columns(columns, required)));
  }
}

}  // namespace

CsvHeader named_header(const std::string& file, const std::vector<std::string>& names,
                       const std::vector<std::string>& columns, std::size_t required, const ColumnAliases& aliases) {
  CsvHeader header;
  for (const std::string& name : names) header.names.push_back(column_name(name));
  apply_aliases(aliases, header.names);
  check_header(file, header, columns, required);
  return header;
}

CsvHeader find_csv_header(const std::filesystem::path& path, const std::vector<std::string>& columns,
                          std::size_t required, const ColumnAliases& aliases) {
  LineReader lines(path);
  CsvHeader header = likeliest_header(lines, columns, required, aliases);
  const std::string& file = lines.file();
  if (header.line == 0) {
    throw InputError(
        file, std::min<std::uint64_t>(lines.line(), 1),
        fmt::format("{}; the table needs a header row with the columns {}",
                    lines.line() == 0 ? "the file is empty" : "no header found", needed_columns(columns, required)));
  }
  check_header(file, header, columns, required);
  if (header.line > 1) refuse_data_above(path, header, std::span(columns).first(required), aliases);
  return header;
}

}  // namespace quire
