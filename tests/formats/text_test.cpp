#include <doctest/doctest.h>
#include <fmt/format.h>

#include <charconv>
#include <cstdio>
#include <random>

#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/settings.h"
#include "quire/error.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

TEST_CASE("lines survive any line end across buffer boundaries") {
  const Scratch scratch;
  for (const char* end : {"\n", "\r\n", "\r"}) {
    std::string text;
    const auto line_of = [](int i) { return i == 900 ? std::string(200'000, 'x') : std::string(i % 3, 'a'); };
    for (int i = 0; i < 100'000; ++i) text += line_of(i) + end;
    write_file(scratch / "lines", text + "last");
    LineReader lines(scratch / "lines");
    std::string_view line;
    int same = 0;
    while (same < 100'000 && lines.next(line) && line == line_of(same)) ++same;
    CHECK(same == 100'000);
    CHECK((lines.next(line) && line == "last" && lines.unterminated() && lines.line() == 100'001));
    CHECK_FALSE(lines.next(line));
  }
}

TEST_CASE("what is not a text of lines is refused") {
  const Scratch scratch;
  const std::pair<std::string, const char*> cases[] = {
      {"a\n" + std::string(kMaxLineLength + 1, 'x'), ":2: the line is longer"},
      {std::string("abcd\nef\0\n", 9), ":2: a zero byte"},
      {std::string("\xff\xfe"
                   "a\0b",
                   5),
       "UTF-16 text is truncated"},
      {"PK\3\4sheet", "workbook"}};
  for (const auto& [content, cause] : cases) {
    write_file(scratch / "file", content);
    const std::string message = refusal_of([&] {
      LineReader lines(scratch / "file");
      for (std::string_view line; lines.next(line);) continue;
    });
    CHECK_MENTIONS(message, cause);
  }
}

TEST_CASE("numbers are strict") {
  CHECK(parse_number("+1.5D-2") == 0.015);
  CHECK(parse_number("-.5") == -0.5);
  for (const char* text : {"", "+", "+-1", "nan", "inf", "1e999", "1.5m", "1,5", "0x10", "1d", "1e2d3", "1 2"}) {
    CHECK_MESSAGE(!parse_number(text), std::string(text));
  }
  for (const char* text : {"-1.234.567,5", "-1,234,567.5", "\u22121\u202f234\u202f567,5", "-1'234'567.5"}) {
    CHECK(TableNumbers().parse(text, 1) == -1234567.5);
  }
  for (const char* text : {"12,34.5", "1.2.3", "01.02.2024", "1 23"}) CHECK_FALSE(TableNumbers().parse(text, 1));
}

TEST_CASE("ids read back as themselves, and never start a formula") {
  const std::vector<std::string> ids = {"007",    "-5", "+1.5", "=1+1", "'=1+1", "''@x", "'plain", "-a",  "'-5", "a,b",
                                        "=\"7\"", "\"", " a ",  "#3",   "# 3",   "a;b",  "\tx",    "Süd", "'"};
  std::string text = "id,n\n";
  for (const std::string& id : ids) {
    std::string cell;
    append_id(cell, id);
    CHECK(cell[cell.size() > 1 && cell[0] == '"'] != '=');
    text += cell + ",1\n";
  }
  CHECK(text.starts_with("id,n\n007,1\n-5,1\n+1.5,1\n'=1+1,1\n"));
  const Scratch scratch;
  write_file(scratch / "ids.csv", text + "=\"007\",1\n");
  CsvReader table(scratch / "ids.csv", {"id", "n"});
  for (const std::string& id : ids) {
    REQUIRE(table.next());
    CHECK(std::string(table.id(table.column("id"))) == id);
  }
  CHECK((table.next() && table.id(table.column("id")) == "007"));
}

TEST_CASE("number cells equal printf's, and the shortest form is exact") {
  std::mt19937_64 random(3);
  std::uniform_real_distribution<double> exponent(-35, 35);
  std::vector<double> values = {0, 1, -10, 1e-4, 1e-5, 0.99999999999999, 99999.9999, 100000, 5e-324, 1e308};
  for (int i = 0; i < 3000; ++i) values.push_back(std::pow(10, exponent(random) / (1 + i % 8)) * (i % 3 == 0 ? -1 : 1));
  for (const double value : values) {
    for (const int digits : {1, 2, 5, 6, 9, 12, 17}) {
      std::string cell;
      append_number(cell, value, digits);
      char expected[64];
      std::snprintf(expected, sizeof expected, "%.*g", digits, value);
      CHECK(cell == std::string(expected));
    }
    std::string cell;
    append_number(cell, value);
    CHECK(parse_number(cell) == value);
  }
  for (int i = 0; i < 3000; ++i) {
    std::string cell;
    char shortest[32];
    const double measured = static_cast<double>(random() % 2'000'000'000 | 1) / std::pow(10, 1 + i % 7);
    append_number(cell, -measured);
    CHECK(cell == std::string(shortest, std::to_chars(shortest, shortest + 32, -measured).ptr));
  }
  std::string cell;
  append_number(cell, kAbsent);
  append_number(cell, HUGE_VAL, 6);
  CHECK(cell.empty());
}

TEST_CASE("an output file appears only when it is complete") {
  const Scratch scratch;
  OutputFile(scratch / "dropped").write("half");
  CHECK(std::filesystem::is_empty(scratch.path()));
  OutputFile file(scratch / "kept");
  const std::string large(300'000, 'x');
  for (const std::string& part : {std::string("a"), large, std::string("b")}) file.write(part);
  CHECK_FALSE(std::filesystem::exists(scratch / "kept"));
  file.close();
  CHECK(read_file(scratch / "kept") == "a" + large + "b");
  CHECK_THROWS_AS(OutputFile(scratch / "absent" / "file"), MachineError);
}

TEST_CASE("settings are typed, and none goes unread") {
  const Scratch scratch;
  write_file(scratch / "s.toml", "size = 2\n[body]\nnames = ['a', 'b']\nnaif_idd = 4\nrate = [1, 2.5]\nrows = [[1]]\n");
  Settings settings(scratch / "s.toml");
  CHECK(settings.number("size") == 2.0);
  CHECK(settings.texts("body.names") == std::vector<std::string>{"a", "b"});
  CHECK(settings.numbers("body.rate") == std::vector<double>{1, 2.5});
  CHECK_MENTIONS(refusal_of([&] { settings.numbers("body.rows"); }), ":6: body.rows: must be a list of finite numbers");
  CHECK_FALSE(settings.integer("body.naif_id"));
  CHECK_MENTIONS(refusal_of([&] { settings.text("size"); }), "s.toml:1: size: must be text");
  CHECK_MENTIONS(refusal_of([&] { settings.refuse_unread(); }),
                 ":4: unknown setting 'body.naif_idd'; did you mean 'body.naif_id'?");
  CHECK(settings.integer("body.naif_idd") == 4);
  CHECK_NOTHROW(settings.refuse_unread());
}

TEST_CASE("settings keep letters beyond ASCII in quotes, and name them outside") {
  const Scratch scratch;
  for (const std::string letter : {"é", "\u07ff", "\u0800", "\u3042", "\ufb2a", "\U0001d11e"}) {
    write_file(scratch / "s.toml", fmt::format("# {0}\n'{0}' = \"\"\"\\\n {0}\\u00fc\"\"\"\n", letter));
    CHECK(Settings(scratch / "s.toml").text(letter) == letter + "ü");
    for (const std::string& line : {letter + " = 1", "a = 1" + letter, "a = " + letter, "[a" + letter + "]"}) {
      write_file(scratch / "s.toml", "\n" + line + "\n");
      CHECK_MENTIONS(refusal_of([&] { Settings(scratch / "s.toml").file(); }), "s.toml:2: ");
    }
  }
  write_file(scratch / "s.toml", "é = 1\n");
  CHECK_MENTIONS(refusal_of([&] { Settings(scratch / "s.toml").file(); }), "'é'");
  write_file(scratch / "s.toml", "a = '\U001000e9'\n");
  CHECK_MENTIONS(refusal_of([&] { Settings(scratch / "s.toml").file(); }), "private use");
}

}  // namespace
}  // namespace quire::test
