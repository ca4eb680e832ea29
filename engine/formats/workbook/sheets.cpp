#include "engine/formats/workbook/sheets.h"

#include <fmt/format.h>
#include <zip.h>

#include <utility>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

[[noreturn]] void refuse_workbook(const std::string& file, const std::string& cause) {
  throw InputError(file, 0,
                   "this is no sound .xlsx workbook (" + cause + "); save it again as one, without a password");
}

class ZippedBytes : public ByteSource {
 public:
  ZippedBytes(zip_t* archive, const std::string& part, const std::string& file)
      : file_(file), entry_(zip_fopen(archive, part.c_str(), ZIP_FL_NOCASE), zip_fclose) {
    if (!entry_) refuse_workbook(file, in_quotes(part) + ": " + zip_strerror(archive));
  }

  std::size_t read(char* buffer, std::size_t size) override {
    std::size_t filled = 0;
    for (zip_int64_t got = 1; got > 0 && filled < size; filled += got) {
      got = zip_fread(entry_.get(), buffer + filled, size - filled);
      if (got < 0) refuse_workbook(file_, zip_file_strerror(entry_.get()));
    }
    return filled;
  }

 private:
  const std::string& file_;
  std::unique_ptr<zip_file_t, int (*)(zip_file_t*)> entry_;
};

// Whether a number format has the letters of days or hours, outside quotes and brackets.
bool is_date_format(std::string_view code) {
  if (code.starts_with("[h")) return true;
  for (std::size_t i = 0; i < code.size(); ++i) {
    if (code[i] == '\\' || code[i] == '_' || code[i] == '*') {
      ++i;
    } else if (code[i] == '"' || code[i] == '[') {
      i = std::min(code.find(code[i] == '"' ? '"' : ']', i + 1), code.size());
    } else if (std::string_view("dhmsyDHMSY").find(code[i]) != std::string_view::npos) {
      return true;
    }
  }
  return false;
}

// From the letters of a name such as "AB12"; 0 is column A.
std::size_t column_of(std::string_view name) {
  std::size_t column = 0;
  for (std::size_t i = 0; i < std::min<std::size_t>(name.size(), 3) && name[i] >= 'A' && name[i] <= 'Z'; ++i)
    column = 26 * column + (name[i] - 'A' + 1);
  return std::max<std::size_t>(column, 1) - 1;
}

bool is_shown_text(const XmlElement& element) { return element.name == "t" && !element.is_in("rPh"); }

}  // namespace

Sheets::Sheets(const std::filesystem::path& file, RecordSink& sink)
    : file_(file.string()), archive_(zip_open(file_.c_str(), ZIP_RDONLY, nullptr), zip_discard) {
  if (!archive_) refuse_workbook(file_, "it cannot be unzipped, and may be truncated");
  std::map<std::string, std::string, std::less<>> parts;
  read_part("xl/_rels/workbook.xml.rels", {[&](const XmlElement& element) {
              const std::string target(element["Target"]),
                  part = target.starts_with('/') ? target.substr(1) : "xl/" + target;
              if (element["Type"].ends_with("/worksheet")) parts[std::string(element["Id"])] = part;
              if (element["Type"].ends_with("/sharedStrings")) read_strings(part, sink);
              if (element["Type"].ends_with("/styles")) read_styles(part);
            }});
  read_part("xl/workbook.xml", {[&](const XmlElement& element) {
              const auto part = parts.find(element["id"]);
              if (element.name == "sheet" && part != parts.end())
                sheets_.push_back({std::string(element["name"]), part->second});
            }});
}

void Sheets::read_part(const std::string& part, const XmlHandlers& handlers) const {
  ZippedBytes bytes(archive_.get(), part, file_);
  read_xml(bytes, file_ + "/" + part, handlers);
}

void Sheets::read_strings(const std::string& part, RecordSink& sink) {
  constexpr std::size_t kStep = std::size_t{1} << 20;
  std::string text;
  std::size_t unannounced = 0;
  read_part(part, {{}, [&](const XmlElement& element) {
                     if (is_shown_text(element)) text += element.text;
                     if (element.name != "si") return;
                     unannounced += text.size() + sizeof(std::string);
                     if (unannounced > kStep)
                       sink.make_room(std::exchange(unannounced, 0) + 2 * sizeof(std::string) * strings_.size());
                     strings_.push_back(std::exchange(text, {}));
                   }});
}

void Sheets::read_styles(const std::string& part) {
  std::map<std::int64_t, bool> own_formats;
  read_part(part, {[&](const XmlElement& element) {
              const std::int64_t id = parse_integer(element["numFmtId"]).value_or(0);
              if (element.is_in("numFmts")) own_formats[id] = is_date_format(element["formatCode"]);
              const bool built_in_date =
                  (id >= 14 && id <= 22) || (id >= 27 && id <= 36) || (id >= 45 && id <= 47) || (id >= 50 && id <= 58);
              if (element.is_in("cellXfs"))
                shows_date_.push_back(own_formats.contains(id) ? own_formats[id] : built_in_date);
            }});
}

std::string Sheets::text_of(const XmlElement& cell, const std::string& value, bool formula) const {
  const std::string_view type = cell["t"];
  if (value.empty()) return formula && type != "str" ? "a formula that was never calculated" : "";
  if (type == "b") return value == "0" ? "false" : "true";
  if (type == "s") {
    const auto index = static_cast<std::uint64_t>(parse_integer(value).value_or(-1));
    if (index >= strings_.size()) refuse_workbook(file_, "a cell refers to a text that is not there");
    return strings_[index];
  }
  const std::optional<double> number = type.empty() || type == "n" ? parse_number(value) : std::nullopt;
  const auto style = static_cast<std::uint64_t>(parse_integer(cell["s"]).value_or(0));
  if (type == "d" || (number && style < shows_date_.size() && shows_date_[style])) return "the date or time " + value;
  // A spreadsheet shows 15 digits, and the point named 1.1 must not become 1.1000000000000001.
  return number ? fmt::format("{:.15g}", *number) : value;
}

void Sheets::for_each_row(const Sheet& sheet, const RowVisitor& visit) const {
  constexpr std::int64_t kMostRows = 1 << 20;
  std::vector<std::string> cells;
  std::string value;
  std::size_t next_column = 0;
  std::int64_t row = 0;
  bool formula = false;
  read_part(sheet.part,
            {{}, [&](const XmlElement& element) {
               if ((element.name == "v" && element.is_in("c")) || is_shown_text(element)) value += element.text;
               formula = formula || (element.name == "f" && element.is_in("c"));
               if (element.name == "c") {
                 const std::size_t column = element["r"].empty() ? next_column : column_of(element["r"]);
                 next_column = column + 1;
                 std::string text = text_of(element, std::exchange(value, {}), std::exchange(formula, false));
                 if (text.empty()) return;
                 cells.resize(std::max(cells.size(), next_column));
                 cells[column] = std::move(text);
               } else if (element.name == "row" && element.is_in("sheetData")) {
                 const std::int64_t before = std::exchange(row, parse_integer(element["r"]).value_or(row + 1));
                 if (row <= before || row > kMostRows) refuse_workbook(file_, "its rows are out of order");
                 if (!cells.empty()) visit(row, cells);
                 cells.clear(), next_column = 0;
               }
             }});
}

}  // namespace quire
