// InputTables and ResultReader. tests/python has the many ways in which a table can be wrong.
#include <doctest/doctest.h>

#include <cmath>

#include "engine/formats/cells/cell_file.h"
#include "quire/tables.h"
#include "tests/support/mutation.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

// A row at a time, and each id as a text.
void add_csv_rows(InputTables& tables, const std::filesystem::path& folder, const std::string& name) {
  for (const CsvRecord& row : read_csv(folder / (name + ".csv"))) {
    std::vector<InputColumn::Cell> cells;
    cells.reserve(row.size());
    std::vector<InputColumn> columns;
    for (const auto& [column, text] : row) {
      const bool is_text = std::string_view(" camera model estimate image point role ").find(" " + column + " ") !=
                           std::string_view::npos;
      is_text ? cells.emplace_back(std::string_view(text)) : cells.emplace_back(row(column));
      columns.push_back({column, std::span<const InputColumn::Cell>(&cells.back(), 1)});
    }
    tables.add(name, columns);
  }
}

TEST_CASE("tables in memory give the files' results, and both forms of those read back alike") {
  const Scratch folder;
  simulate(small_block(), folder / "in");
  run_adjustment(folder / "in", folder / "files");
  Options options = test_options();
  options.columns = true;
  {
    InputTables tables(folder / "spool");
    for (const char* name : {"cameras", "images", "points", "observations"}) add_csv_rows(tables, folder / "in", name);
    CHECK(adjust_tables(tables, folder / "memory", options).converged);
  }
  CHECK(std::filesystem::is_empty(folder / "spool"));
  CHECK(read_file(folder / "memory/residuals.csv") == read_file(folder / "files/residuals.csv"));

  const std::vector<CsvRecord> expected = read_csv(folder / "files/points.csv");
  for (const char* out : {"memory", "files"}) {
    ResultReader reader(folder / out, "points", {"point", "x", "sigma_x", "sd_z"});
    std::size_t row = 0;
    for (ResultBatch batch; (batch = reader.read(7)).rows > 0;) {
      for (std::size_t i = 0; i < batch.rows; ++i, ++row) {
        CHECK(batch.texts.at("point").at(i) == expected.at(row).at("point"));
        CHECK(batch.numbers.at("x").at(i) == expected[row]("x"));
        CHECK(std::isnan(batch.numbers.at("sigma_x").at(i)) == expected[row].at("sigma_x").empty());
        CHECK(std::abs(batch.numbers.at("sd_z").at(i) / expected[row]("sd_z") - 1) < 1e-9);
      }
    }
    CHECK(row == expected.size());
    CHECK_THROWS_AS(ResultReader(folder / out, "point"), InputError);
    CHECK_THROWS_AS(ResultReader(folder / out, "points", {"sd"}), InputError);
  }
}

TEST_CASE("a batch that is refused adds nothing, however much of it was written") {
  InputTables tables;
  std::vector<std::string> ids(20000, "a point");
  CHECK_NOTHROW(tables.add("points", {{"point", ids}}));
  const std::string before = read_file(tables.folder() / "points.cells");
  ids.back() = "\xff";
  CHECK_THROWS_WITH_AS(tables.add("points", {{"point", ids}}),
                       "table 'points', row 40000 (index 39999): point is not text in UTF-8 of up to 1 MiB",
                       InputError);
  CHECK_THROWS_AS(tables.add("images", {{"image", ids}}), InputError);
  CHECK((read_file(tables.folder() / "points.cells") == before));
  CHECK_FALSE(std::filesystem::exists(tables.folder() / "images.cells"));
}

TEST_CASE("cells of any length read back, and a damaged file is refused or read within its bounds") {
  const Scratch folder(Scratch::Place::memory);
  const std::array<std::size_t, 6> lengths = {0, 1, 252, 253, 300, 200000};
  std::string bytes = cell_file_header({"text", "number", "whole"});
  for (const std::size_t length : lengths) {
    append_cell(bytes, std::string(length, 'x'));
    append_cell(bytes, 0.1);
    append_cell(bytes, INT64_MIN);
  }
  write_file(folder / "table.cells", bytes);
  CellReader reader(folder / "table.cells");
  for (const std::size_t length : lengths) {
    REQUIRE(reader.next());
    CHECK((reader.text(0) == std::string(length, 'x') && reader[1].value == 0.1 &&
           reader.text(2) == "-9223372036854775808"));
  }
  CHECK_FALSE(reader.next());

  bytes.resize(bytes.size() - lengths.back() - 23);
  std::mt19937 random(1);
  int refused = 0;
  for (int round = 0; round < 500; ++round) {
    const std::string spoilt = mutated_text(bytes, random);
    write_file(folder / "table.cells", spoilt);
    try {
      for (CellReader cells(folder / "table.cells"); cells.next();) CHECK(cells[0].characters.size() < spoilt.size());
    } catch (const InputError&) {
      ++refused;
    }
  }
  CHECK((refused > 100 && refused < 500));
}

}  // namespace
}  // namespace quire::test
