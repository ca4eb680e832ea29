#include <doctest/doctest.h>
#include <fmt/format.h>
#include <zip.h>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

// A cell that starts with < is taken as its attributes and content. Other text is shared, as Excel stores it.
void write_workbook(const std::filesystem::path& file, const Tables& sheets) {
  Tables parts;
  std::string names, relations, strings;
  int shared = 0, number = 0;
  for (const auto& [name, text] : sheets) {
    names += fmt::format(R"(<sheet name="{}" r:id="r{}"/>)", name, ++number);
    relations +=
        fmt::format(R"(<Relationship Id="r{0}" Type="x/worksheet" Target="worksheets/sheet{0}.xml"/>)", number);
    std::string rows;
    int row = 2;  // Below two empty ones.
    for (const std::string& line : split_words(text, "\n")) {
      rows += fmt::format(R"(<row r="{}">)", ++row);
      char column = 'A';
      for (const std::string& marked : split_words(replaced("|" + line, ",", ",|"), ",")) {
        const std::string cell = marked.substr(1), start = fmt::format(R"(<c r="{}{}")", column++, row);
        if (cell.starts_with('<')) {
          rows += start + " " + cell.substr(1) + "</c>";
        } else if (const auto value = parse_number(cell)) {
          rows += fmt::format("{}><v>{:.17g}</v></c>", start, *value);
        } else if (!cell.empty()) {
          rows += fmt::format(R"({} t="s"><v>{}</v></c>)", start, shared++);
          strings += "<si><r><t>" + cell + "</t></r><rPh><t>reading</t></rPh></si>";
        }
      }
      rows += "</row>";
    }
    parts[fmt::format("xl/worksheets/sheet{}.xml", number)] =
        "<worksheet><sheetData>" + rows + "</sheetData></worksheet>";
  }
  parts["xl/workbook.xml"] = "<workbook xmlns:r='r'><sheets>" + names + "</sheets></workbook>";
  parts["xl/sharedStrings.xml"] = "<sst>" + strings + "</sst>";
  parts["xl/styles.xml"] = R"(<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>)";
  parts["xl/_rels/workbook.xml.rels"] =
      "<Relationships>" + relations +
      R"(<Relationship Type="x/sharedStrings" Target="/xl/sharedStrings.xml"/><Relationship Type="x/styles" Target="styles.xml"/></Relationships>)";
  zip_t* archive = zip_open(file.c_str(), ZIP_CREATE | ZIP_TRUNCATE, nullptr);
  for (const auto& [name, text] : parts)
    zip_file_add(archive, name.c_str(), zip_source_buffer(archive, text.data(), text.size(), 0), 0);
  REQUIRE(zip_close(archive) == 0);
}

TEST_CASE("a workbook is a project, and its messages name sheet and row") {
  const Tables tables = field_book({.axes = "ne"});
  Survey folder(tables), book({});
  Tables sheets = {{"Project", "key,value\naxes,ne\nrefraction,1\n"}, {"Notes", "sunny\n"}};
  for (const auto& [name, text] : tables) {
    if (name.ends_with(".csv")) sheets[replaced(replaced(name, ".csv", ""), "height_d", "Height d")] = text;
  }
  book.in /= "job.xlsx";
  sheets["azimuths"] += "P0,1.1,<t=\"inlineStr\"><is><t>10°07'20\"</t></is>,<><f>1/1000</f><v>1E-3</v>\n";
  write_workbook(book.in, sheets);
  CHECK(std::abs(book.adjust().vtpv - folder.adjust().vtpv) < 1e-6);
  CHECK(book.summary.redundancy == folder.summary.redundancy);
  CHECK(book.found("lone_observation").find("job.xlsx[azimuths]:5: the azimuth from 'P0' to '1.1'") !=
        std::string::npos);
  CHECK(book.found("ignored_file").find("'Notes'") != std::string::npos);

  for (const auto& [cell, shown] : {std::pair("<s=\"1\"><v>44111</v>", "'the date or time 44111'"),
                                    {"<t=\"e\"><v>#N/A</v>", "'#N/A'"},
                                    {"<><f>A1</f>", "'a formula"}}) {
    Tables spoiled = sheets;
    spoiled["azimuths"] += fmt::format("P0,P1,{},0.001\n", cell);
    write_workbook(book.in, spoiled);
    CHECK(book.refusal().find(book.in.string() + "[azimuths]:6: azimuth is " + shown) != std::string::npos);
  }
  write_file(book.in, read_file(book.in).substr(0, 900));
  CHECK(book.refusal().find("may be truncated") != std::string::npos);
  write_workbook(book.in, {{"Sheet1", "a,b\n"}});
  CHECK(book.refusal().find("no sheet is named like a table") != std::string::npos);
}

}  // namespace
}  // namespace quire::test
