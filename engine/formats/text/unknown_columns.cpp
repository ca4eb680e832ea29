#include "engine/formats/text/unknown_columns.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"

namespace quire {
namespace {

/// After so many cells of plain text, a column is taken for a description.
constexpr int kTextsToSettle = 100;

bool names_a_description(std::string_view name) {
  static const auto kWords = split_words(
      "comment comments remark remarks description desc code name label id no nr number index row date time timestamp "
      "observer operator serial file filename path colour color red green blue r g b");
  return name.starts_with("note") || is_among(name, kWords);
}

/// Such a column steers an adjustment whatever it holds.
bool names_a_switch(std::string_view name) {
  static const auto kWords = split_words(
      "fix fixed held hold free constraint constrained control known status type role use used enabled disabled active "
      "exclude excluded ignore unit units face backsight bs at datum crs epsg");
  const std::vector<std::string> words = split_words(name, "_");
  return std::any_of(words.begin(), words.end(), [](const std::string& word) { return is_among(word, kWords); });
}

/// Also with a unit, or in degrees, minutes and seconds.
bool starts_as_number(std::string_view cell) {
  const std::size_t first = cell.find_first_not_of("+-.,");
  return first < cell.size() && is_digit(cell[first]);
}

bool is_yes_or_no(std::string_view cell) {
  static const auto kWords = split_words("yes no true false");
  return cell.size() <= 5 && is_among(lower_case(cell), kWords);
}

std::string remedy_for(std::string_view name, const std::vector<std::string>& known) {
  if (name.starts_with("sd_") && is_among(fmt::format("sigma_{}", name.substr(3)), known)) {
    return fmt::format("to weight with it, name it sigma_{}", name.substr(3));
  }
  if (name.starts_with("cov") || name.starts_with("corr")) return "this table's values count as uncorrelated";
  if (name == "backsight" || name == "bs") return "only polar.csv has angles from a backsight";
  if (name.ends_with("_height") && is_among("distance", known)) {
    return "a distance between instrument and target goes in polar.csv, as slope_distance";
  }
  std::vector<std::string> names = known;
  std::erase_if(names, [](const std::string& column) { return column.starts_with("sigma_"); });
  return fmt::format("express it in the table's own columns ({}{})", join_words(names),
                     names.size() < known.size() ? " and their sigmas" : "");
}

}  // namespace

UnknownColumns::UnknownColumns(const CsvHeader& header) {
  for (std::size_t cell = 0; cell < header.names.size(); ++cell) {
    const std::string& name = header.names[cell];
    if (!is_among(name, header.ignored)) continue;
    if (!names_a_description(name)) open_.push_back(columns_.size());
    columns_.push_back({name, cell});
  }
}

bool UnknownColumns::judge(Column& column, std::string_view cell, std::uint64_t line) {
  if (cell.empty()) return false;
  // A height or covariance of 0 changes nothing, but a switch at 0 may.
  if (parse_number(cell) == 0.0 && !names_a_switch(column.name)) return false;
  if (!starts_as_number(cell) && !is_yes_or_no(cell) && !names_a_switch(column.name)) {
    return ++column.texts == kTextsToSettle;
  }
  column.datum = cell;
  column.line = line;
  return true;
}

void UnknownColumns::report(const std::string& file, const std::vector<std::string>& known, RecordSink& sink) const {
  std::vector<std::string> harmless;
  for (const Column& column : columns_) {
    if (column.datum.empty()) {
      harmless.push_back(column.name);
      continue;
    }
    sink.warn({"unused_column", "", "",
               fmt::format("{}:{}: the column {} holds data, such as {}, but is not used; {}. If it is only a remark, "
                           "start its name with 'note'",
                           file, column.line, in_quotes(column.name), in_quotes(column.datum),
                           remedy_for(column.name, known))});
  }
  if (harmless.empty()) return;
  sink.warn({"ignored_columns", "", "", fmt::format("{}: columns not used: {}", file, join_words(harmless))});
}

}  // namespace quire
