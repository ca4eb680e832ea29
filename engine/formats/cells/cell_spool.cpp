#include "engine/formats/cells/cell_spool.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/text/encoding.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "engine/job/temporary_folder.h"
#include "storage/file.h"

namespace quire {
namespace {

std::size_t length_of(const InputColumn& column) {
  return std::visit([](const auto& values) { return values.size(); }, column.values);
}

// In the order of `names`.
std::vector<const InputColumn*> match_columns(const std::string& table, const std::vector<std::string>& names,
                                              std::uint64_t rows_before, const std::vector<InputColumn>& columns) {
  const auto refuse = [&](std::size_t row, const std::string& cause) {
    throw InputError(table_row_text(table, rows_before + row + 1) + ": " + cause);
  };
  std::vector<const InputColumn*> matched(names.size());
  for (const InputColumn& column : columns) {
    const std::size_t place = std::ranges::find(names, column.name) - names.begin();
    if (place == names.size())
      refuse(0, fmt::format("this batch has a column {}, and the first had none", in_quotes(column.name)));
    if (matched[place] != nullptr)
      refuse(0, fmt::format("the column {} appears twice; remove or rename one", in_quotes(column.name)));
    matched[place] = &column;
  }
  if (const auto absent = std::ranges::find(matched, nullptr); absent != matched.end()) {
    refuse(0, fmt::format("this batch lacks the column {}, which the first had",
                          in_quotes(names[absent - matched.begin()])));
  }
  const auto [shortest, longest] = std::ranges::minmax_element(columns, {}, length_of);
  if (length_of(*shortest) != length_of(*longest)) {
    refuse(length_of(*shortest),
           fmt::format("the column {} has ended, and {} goes on; give all columns the same length",
                       in_quotes(shortest->name), in_quotes(longest->name)));
  }
  return matched;
}

// Each returns whether the value can be a cell.
template <typename Number>
bool append_given(std::string& out, Number number) requires std::is_arithmetic_v<Number> {
  return append_cell(out, number), true;
}
bool append_given(std::string& out, std::string_view text) {
  if (text.size() > kMaxLineLength || !is_utf8(text) || text.find('\0') != std::string_view::npos) return false;
  return append_cell(out, text), true;
}
bool append_given(std::string& out, const std::string& text) { return append_given(out, std::string_view(text)); }
bool append_given(std::string& out, const InputColumn::Cell& cell) {
  return std::visit([&](auto value) { return append_given(out, value); }, cell);
}

}  // namespace

std::string table_row_text(std::string_view table, std::uint64_t row) {
  return fmt::format("table '{}', row {} (index {})", table, row, row - 1);
}

// The report takes its title from the folder's name.
CellSpool::CellSpool(const std::filesystem::path& place) : folder_(temporary_work_folder(place) / "tables") {
  std::filesystem::create_directory(folder_);
}

CellSpool::~CellSpool() {
  std::error_code ignored;
  std::filesystem::remove_all(folder_.parent_path(), ignored);
}

std::filesystem::path CellSpool::file(const std::string& table) const {
  return folder_ / (table + std::string(kCellsEnding));
}

void CellSpool::add(const std::string& table, const std::vector<InputColumn>& columns) {
  if (columns.empty()) throw InputError(fmt::format("table '{}': it has no columns", table));
  const auto known = tables_.find(table);
  Written written = known != tables_.end() ? known->second : Written();
  for (std::size_t i = 0; i < columns.size() && known == tables_.end(); ++i) written.names.push_back(columns[i].name);
  const std::vector<const InputColumn*> matched = match_columns(table, written.names, written.rows, columns);
  try {
    append(table, matched, written);
  } catch (...) {
    std::error_code ignored;
    if (known == tables_.end()) std::filesystem::remove(file(table), ignored);
    if (known != tables_.end()) std::filesystem::resize_file(file(table), known->second.bytes, ignored);
    throw;
  }
  tables_[table] = std::move(written);
}

void CellSpool::append(const std::string& table, const std::vector<const InputColumn*>& columns,
                       Written& written) const {
  constexpr std::size_t kPieceBytes = 1 << 16;
  const File out(file(table), File::Mode::write);
  std::string piece = written.bytes == 0 ? cell_file_header(written.names) : "";
  const auto flush = [&] {
    out.write(written.bytes, piece);
    written.bytes += piece.size();
    piece.clear();
  };
  for (std::size_t row = 0, rows = length_of(*columns[0]); row < rows; ++row) {
    ++written.rows;
    for (const InputColumn* column : columns) {
      if (std::visit([&](const auto& values) { return append_given(piece, values[row]); }, column->values)) continue;
      throw InputError(
          fmt::format("{}: {} is not text in UTF-8 of up to 1 MiB", table_row_text(table, written.rows), column->name));
    }
    if (piece.size() >= kPieceBytes) flush();
  }
  flush();
}

}  // namespace quire
