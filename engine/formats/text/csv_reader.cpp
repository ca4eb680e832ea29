#include "engine/formats/text/csv_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/invariant.h"

namespace quire {
namespace {

std::vector<std::string> all_columns(std::vector<std::string> required, const std::vector<std::string>& optional) {
  required.insert(required.end(), optional.begin(), optional.end());
  return required;
}

}  // namespace

CsvReader::CsvReader(const std::filesystem::path& path, const std::vector<std::string>& required,
                     const std::vector<std::string>& optional, const ColumnAliases& aliases)
    : file_(path.string()),
      typed_(is_cell_file(path) ? std::make_unique<CellReader>(path) : nullptr),
      columns_(all_columns(required, optional)),
      header_(typed_ ? named_header(file_, typed_->names(), columns_, required.size(), aliases)
                     : find_csv_header(path, columns_, required.size(), aliases)),
      unknown_(header_),
      named_width_(header_.names.size()),
      line_(header_.line) {
  if (typed_) {
    notated_.resize(columns_.size());
    return;
  }
  lines_ = std::make_unique<LineReader>(path);
  while (header_.names[named_width_ - 1].empty()) --named_width_;
  std::string_view skipped;
  while (lines_->line() < header_.line && lines_->next(skipped)) continue;
}

CsvReader::CsvReader(const CsvReader& table, LineReader lines)
    : file_(table.file_),
      columns_(table.columns_),
      header_(table.header_),
      unknown_(table.unknown_),
      lines_(std::make_unique<LineReader>(std::move(lines))),
      numbers_(table.numbers_),
      named_width_(table.named_width_) {}

bool CsvReader::has_nothing_to_learn_from(const CsvReader& piece) const {
  return piece.unknown_ == unknown_ && piece.numbers_ == numbers_ && piece.short_rows_.count == 0 &&
         piece.commented_rows_.count == 0 && piece.lines_->guessed_code_page() == lines_->guessed_code_page();
}

CsvColumn CsvReader::column(std::string_view name) const {
  const auto declared = std::find(columns_.begin(), columns_.end(), name);
  ensure(declared != columns_.end(), "a column is declared before it is used");
  const auto found = std::find(header_.names.begin(), header_.names.end(), name);
  return {found == header_.names.end() ? kNone : static_cast<std::uint32_t>(found - header_.names.begin()),
          static_cast<std::uint32_t>(declared - columns_.begin())};
}

ParameterColumns CsvReader::parameter_columns(std::string_view name) const {
  return {column(name), column(fmt::format("sigma_{}", name))};
}

bool CsvReader::next() {
  if (typed_) return next_typed();
  for (std::string_view text; lines_->next(text);) {
    line_ = lines_->line();
    if (text == header_.text || skips_comment(text)) continue;  // Joined files repeat their header.
    split(text);
    if (row_[0].empty() && row_.filled() == 0) continue;
    if (row_[0].starts_with("# ") && row_.filled() == 1) continue;  // A comment that a spreadsheet put in quotes.
    if (row_.size() != named_width_) check_width();
    unknown_.look_at([&](std::size_t cell) { return row_[cell]; }, line_);
    return true;
  }
  if (const std::uint64_t at = numbers_.doubtful_comma(); at != 0 && header_.delimiter != ';') {
    throw InputError(file(), at,
                     "the commas in this table's numbers could mark decimals or thousands; write decimal points and no "
                     "thousands separators");
  }
  return false;
}

bool CsvReader::skips_comment(std::string_view text) {
  while (!text.empty() && text[0] == ' ') text.remove_prefix(1);
  if (!text.starts_with('#')) return false;
  row_.split(text, header_.delimiter);
  if (row_.size() == header_.names.size() && row_.filled() > 1) commented_rows_.add(line_);
  return true;
}

void CsvReader::split(std::string_view text) {
  CsvRow::Status status = row_.split(text, header_.delimiter);
  if (status == CsvRow::Status::open_quote) joined_ = text;
  while (status == CsvRow::Status::open_quote) {
    constexpr std::uint64_t kMaxLinesInRow = 100;
    if (lines_->line() - line_ >= kMaxLinesInRow || joined_.size() > kMaxLineLength || !lines_->next(text)) {
      fail("a quote opens in this row and never closes");
    }
    joined_.append("\n").append(text);
    status = row_.split(joined_, header_.delimiter);
  }
  if (status == CsvRow::Status::text_after_quote)
    fail("text follows a closing quote; write a quote inside quotes as \"\"");
}

void CsvReader::check_width() {
  if (row_.size() > named_width_) {
    if (row_.filled(named_width_) == 0) return;
    fail(fmt::format("the row has {} cells, but the header names {}{}", row_.size(), named_width_,
                     header_.delimiter == ',' ? "; decimal commas need semicolons between the cells, and text with a "
                                                "comma needs quotes"
                                              : ""));
  }
  // Between blanks an empty cell leaves no trace, so nobody can tell which one is missing.
  if (lines_->unterminated() || header_.delimiter == ' ') {
    fail(fmt::format(
        "the row has only {} of {} cells{}", row_.size(), named_width_,
        lines_->unterminated() ? " and no line end; the file looks truncated" : "; use commas to leave cells empty"));
  }
  short_rows_.add(line_);
}

std::string_view CsvReader::text(CsvColumn column) const {
  if (typed_) return typed_text(column);
  const std::string_view cell = row_[column.cell];
  if (lines_->line() != line_ && cell.find('\n') != std::string_view::npos) {
    fail(column, "which holds a line break; is a quote missing?");
  }
  return cell.starts_with('\'') || cell.starts_with('=') ? unguarded_id(cell) : cell;
}

std::string_view CsvReader::id(CsvColumn column) const {
  const std::string_view cell = text(column);
  if (cell.empty()) fail(fmt::format("{} is empty, but needs an id", columns_[column.name]));
  if (typed_ && (*typed_)[column.cell].kind == TypedCell::number && !parse_integer(cell))
    fail(column, "but an id is a text or a whole number");
  if (cell.size() > kMaxIdLength) fail(column, fmt::format("which is longer than the limit of {} bytes", kMaxIdLength));
  return cell;
}

double CsvReader::number(CsvColumn column) {
  if (typed_) return typed_number(column);
  const auto value = numbers_.parse(row_[column.cell], line_);
  if (value) return *value;
  if (empty(column)) fail(fmt::format("{} is empty, but needs a number", columns_[column.name]));
  fail(column, "which " + numbers_.objection());
}

double CsvReader::positive(CsvColumn column) {
  const double value = number(column);
  if (value <= 0) fail(column, "but must be greater than 0");
  return value;
}

Parameter CsvReader::parameter(ParameterColumns columns, double unit, double if_empty) {
  const Parameter read{number_or(columns.value, if_empty), number_or(columns.sigma)};
  if (read.sigma < 0)
    fail(columns.sigma, "but a sigma cannot be negative: 0 fixes the value, and an empty cell frees it");
  if (std::isnan(read.value) && !std::isnan(read.sigma)) {
    fail(columns.sigma,
         fmt::format("but {} is empty; give the value, or empty its sigma", columns_[columns.value.name]));
  }
  return {read.value * unit, read.sigma * unit};
}

void CsvReader::report(RecordSink& sink) const {
  const std::string name = std::filesystem::path(file()).filename().string();
  unknown_.report(name, columns_, sink);
  if (lines_ && lines_->guessed_code_page()) {
    sink.warn(
        {"code_page", "", "",
         fmt::format("{}: not UTF-8, so read as Windows-1252; if ids look garbled, save the table as UTF-8", name)});
  }
  if (short_rows_.count > 0) {
    sink.warn({"short_rows", "", "",
               fmt::format("{}:{}: {} row(s) have fewer cells than the header; their last cells count as empty", name,
                           short_rows_.first_line, short_rows_.count)});
  }
  if (commented_rows_.count > 0) {
    sink.warn({"commented_rows", "", "",
               fmt::format("{}:{}: {} row(s) that start with # were skipped; an id that starts with # needs quotes",
                           name, commented_rows_.first_line, commented_rows_.count)});
  }
}

void CsvReader::fail(const std::string& cause) const { throw InputError(file(), line_, cause); }

void CsvReader::fail(CsvColumn column, const std::string& cause) const {
  fail(fmt::format("{} is {}, {}", columns_[column.name], in_quotes(cell_text(column.cell)), cause));
}

std::vector<std::string> with_sigma_columns(const std::vector<std::string>& names, std::vector<std::string> others) {
  others.insert(others.end(), names.begin(), names.end());
  for (const std::string& name : names) others.push_back("sigma_" + name);
  return others;
}

}  // namespace quire
