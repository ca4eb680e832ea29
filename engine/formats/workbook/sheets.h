// The cells of an .xlsx file as text, as Office Open XML stores them.
#pragma once

#include <vector>

#include "engine/formats/text/xml_reader.h"
#include "engine/model/records.h"

struct zip;

namespace quire {

class Sheets {
 public:
  struct Sheet {
    std::string name, part;
  };
  using RowVisitor = std::function<void(std::uint64_t row, const std::vector<std::string>& cells)>;

  Sheets(const std::filesystem::path& file, RecordSink& sink);

  const std::vector<Sheet>& all() const { return sheets_; }
  /// The rows that hold something, numbered from 1. A cell that a spreadsheet shows as a date or time, or as an error,
  /// gives text that is no number.
  void for_each_row(const Sheet& sheet, const RowVisitor& visit) const;

 private:
  void read_part(const std::string& part, const XmlHandlers& handlers) const;
  void read_strings(const std::string& part, RecordSink& sink);
  void read_styles(const std::string& part);
  std::string text_of(const XmlElement& cell, const std::string& value, bool formula) const;

  std::string file_;
  std::unique_ptr<zip, void (*)(zip*)> archive_;
  std::vector<Sheet> sheets_;
  std::vector<std::string> strings_;
  std::vector<bool> shows_date_;  ///< By style.
};

}  // namespace quire
