#include "engine/formats/isis/camera_list.h"

#include <fmt/format.h>

#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/words.h"

namespace quire::isis {

CameraList::CameraList(const std::filesystem::path& file, RecordSink* sink) : folder_(file.parent_path()) {
  CsvReader table(file, {"serial", "file"});
  const CsvColumn serial = table.column("serial"), camera = table.column("file");
  while (table.next()) {
    if (!index_.add(table.id(serial))) table.fail(serial, "which is listed twice; keep one of the two rows");
    entries_.push_back({std::string(table.id(serial)), std::string(table.id(camera))});
    std::error_code missing;
    if (!std::filesystem::is_regular_file(this->file(size() - 1), missing))
      table.fail(camera, "but there is no such file; a path is absolute, or relative to this table");
  }
  if (sink != nullptr) table.report(*sink);
}

std::vector<bool> CameraList::read_subset(const std::filesystem::path& file) const {
  std::vector<bool> named(size());
  LineReader lines(file);
  for (std::string_view text; lines.next(text);) {
    text = trim_blanks(text);
    if (text.size() > 1 && text.front() == '"' && text.back() == '"') text = text.substr(1, text.size() - 2);
    if (text.empty() || text.front() == '#' || (lines.line() == 1 && lower_case(text) == "serial")) continue;
    if (find(text) == kNone)
      lines.fail(fmt::format("{} is no serial of the camera list; write one serial on each line", in_quotes(text)));
    named[find(text)] = true;
  }
  return named;
}

}  // namespace quire::isis
