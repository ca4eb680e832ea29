// One report, set twice: as a self-contained HTML page and as plain text. Every string is text and is escaped here; the
// only markup that passes is a figure's SVG, which the plain text leaves out.
#pragma once

#include <filesystem>
#include <vector>

#include "engine/output/report/page/cell.h"

namespace quire::report {

struct Table {
  std::string title;
  std::string note;  ///< Units, and one line on how to read it.
  std::vector<std::string> columns;
  std::vector<std::vector<Cell>> rows;
};

struct Fact {
  std::string label;
  Cell value;
  std::string note;
  std::string key;  ///< Its name in summary.json, if it has one.
};

struct Statement {
  Tone tone;
  std::string text;
};

struct Figure {
  std::string title;
  std::string svg;
  std::string note;  ///< Units, and one line on how to read it.
};

class Document {
 public:
  /// `subject` names the input.
  Document(std::string_view title, std::string_view subject);

  void section(std::string_view title);
  void headline(const Statement& verdict);
  void paragraph(std::string_view text, std::string_view lead = {});
  void findings(std::string_view title, const std::vector<Statement>& list);
  void tiles(const std::vector<Fact>& list);
  void facts(std::string_view title, const std::vector<Fact>& list);
  /// Nothing is set for a table without rows.
  void table(const Table& table);
  /// Side by side.
  void figures(const std::vector<Figure>& row);

  /// Writes report.html and report.txt.
  void write(const std::filesystem::path& folder) const;

 private:
  void plain(std::string_view text, std::string_view first_indent = {});
  void plain_heading(std::string_view title);
  void plain_table(const Table& table);

  std::string title_, subject_;
  std::string contents_, html_, text_;
  std::string pending_heading_;  // A section of figures alone has no heading in the plain text.
  int sections_ = 0;
};

/// report.css and report.js.
extern const char* const kStyle;
extern const char* const kScript;

}  // namespace quire::report
