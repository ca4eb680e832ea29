#include "engine/output/tables/drafts.h"

namespace quire {

void TableRow::add_exact(const Column& column, double number) {
  ensure(column.type != Column::Type::text, "a number goes into a column of numbers");
  figures_.move_to(out_);
  column.type == Column::Type::value ? append_number(out_, number)
                                     : append_integer(out_, static_cast<std::int64_t>(number));
  out_ += ',';
}

std::string csv_header(const ResultTable& table) {
  std::string header;
  for (const Column& column : table.columns) header += column.name + ",";
  header.back() = '\n';
  return header;
}

DraftFile& Drafts::open(const std::string& name, const std::string& header, bool long_table) {
  DraftFile& file = files_.try_emplace(name, folder_ / name, long_table && compress_, state_[name]).first->second;
  if (file.empty()) file.append_text(header);
  return file;
}

void Drafts::mark() {
  for (auto& [name, file] : files_) file.mark();
}

}  // namespace quire
