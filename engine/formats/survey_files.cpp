#include "engine/formats/survey_files.h"

#include "engine/formats/text/byte_source.h"
#include "quire/error.h"

namespace quire {

std::optional<Input> find_survey_file(const std::filesystem::path& file) {
  std::string head(256, '\0');
  head.resize(open_bytes(file)->read(head.data(), head.size()));
  if (head.starts_with("PK\x03\x04")) return Input{file, InputFormat::workbook, {file}, file.string() + "[points]"};
  if (head.starts_with("\xd0\xcf\x11\xe0"))
    throw InputError(file.string(), 0, "this is an .xls workbook, or one with a password; save it as a plain .xlsx");
  // Past blanks, byte-order marks and the zeros of UTF-16.
  const std::size_t first = head.find_first_not_of(std::string_view(" \t\r\n\xef\xbb\xbf\xff\xfe\0", 10));
  if (first != std::string::npos && head[first] == '<') return Input{file, InputFormat::gama, {file}, file};
  return std::nullopt;
}

std::vector<std::string> survey_result_names() {
  return {"orientations", "models", "shapes", "relative_ellipses", "misclosures"};
}

}  // namespace quire
