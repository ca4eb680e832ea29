// CsvReader on a cell file.
#include <fmt/format.h>

#include "engine/formats/text/csv_reader.h"

namespace quire {

bool CsvReader::next_typed() {
  while (typed_->next()) {
    line_ = typed_->row();
    std::size_t cell = 0;
    while (cell < named_width_ && (*typed_)[cell].kind == TypedCell::empty) ++cell;
    if (cell == named_width_) continue;
    unknown_.look_at([&](std::size_t unknown) { return typed_->text(unknown); }, line_);
    return true;
  }
  return false;
}

std::string_view CsvReader::typed_text(CsvColumn column) const {
  notated_[column.name] = true;
  for (const char c : (*typed_)[column.cell].characters) {
    if (c == '\n' || c == '\r') fail(column, "which holds a line break");
  }
  return typed_->text(column.cell);
}

double CsvReader::typed_number(CsvColumn column) {
  const TypedCell& cell = (*typed_)[column.cell];
  if (cell.kind == TypedCell::empty) fail(fmt::format("{} is NaN or empty, but needs a number", columns_[column.name]));
  if (cell.kind != TypedCell::text) {
    if (std::isinf(cell.value)) fail(column, "but needs a finite number");
    return cell.value;
  }
  const std::optional<double> value = parse_number(cell.characters);
  if (!value) fail(column, "which is not a number");
  if (!notated_[column.name]) fail(column, "which is text and not a number; give the column a numeric type");
  return *value;
}

}  // namespace quire
