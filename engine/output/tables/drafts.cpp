#include "engine/output/tables/drafts.h"

namespace quire {

void TableRow::add_exact(const Column& column, double number) {
  ensure(column.type != Column::Type::text, "a number goes into a column of numbers");
  figures_.move_to(*csv_);
  column.type == Column::Type::value ? append_number(*csv_, number)
                                     : append_integer(*csv_, static_cast<std::int64_t>(number));
  *csv_ += ',';
}

void DraftTable::pack(DraftRows& rows) const {
  if (csv != nullptr) csv->pack(rows.csv);
  if (cells != nullptr) cells->pack(rows.cells);
}

void DraftTable::append(const DraftRows& packed) const {
  if (!packed.csv.empty()) csv->append(packed.csv);
  if (!packed.cells.empty()) cells->append(packed.cells);
}

std::string csv_header(const ResultTable& table) {
  std::string header;
  for (const Column& column : table.columns) header += column.name + ",";
  header.back() = '\n';
  return header;
}

DraftFile& Drafts::open(const std::string& name, const std::string& header, bool long_table) {
  DraftFile& file =
      files_.try_emplace(name, folder_ / name, long_table && options_.compress, state_[name]).first->second;
  if (file.empty()) file.append_text(header);
  return file;
}

DraftTable Drafts::open(ResultTable table) {
  DraftTable draft{std::move(table)};
  const ResultTable& layout = draft.layout;
  if (options_.csv) draft.csv = &open(layout.name + ".csv", csv_header(layout), layout.is_long);
  if (!options_.columns) return draft;
  std::vector<std::string> names;
  for (const Column& column : layout.columns) names.push_back(column.name);
  std::filesystem::create_directories(folder_ / kCellsFolder);
  draft.cells =
      &open((std::filesystem::path(kCellsFolder) / layout.name).string().append(kCellsEnding), cell_file_header(names));
  return draft;
}

void Drafts::close() {
  for (auto& [name, file] : files_) file.await_disk();
}

void Drafts::mark() {
  for (auto& [name, file] : files_) file.mark();
}

}  // namespace quire
