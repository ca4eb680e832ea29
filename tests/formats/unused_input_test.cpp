// A table, a column or a value that looks like data is used, refused or named.
#include <doctest/doctest.h>

#include "tests/formats/reading.h"
#include "tests/support/hybrid_network.h"
#include "tests/support/mentions.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

/// A small survey, in which `changes` replace or add files.
WholeInput read_survey_with(FolderContent changes) {
  changes.try_emplace("points.csv", "point,x,y,sigma_x,sigma_y\nA,0,0,0,0\nB,40,5,0,0\n");
  changes.try_emplace("polar.csv", "from,to,direction,sigma_direction\nA,B,0,0.001\nA,C,30,0.001\n");
  const Scratch folder(Scratch::Place::memory);
  write_folder(folder.path(), changes);
  return WholeInput(folder.path());
}

std::string kinds_with(const std::string& file, const std::string& text) {
  return warning_kinds(read_survey_with({{file, text}}));
}

std::string refusal_with(const std::string& file, const std::string& text) {
  return refusal_of([&] { read_survey_with({{file, text}}); });
}

TEST_CASE("a table that looks like data and is not read is named") {
  for (const char* name : {"directions.csv", "Bearings.CSV", "levelling.xlsx", "distances_day2.csv", "control.txt"}) {
    CAPTURE(std::string(name));
    CHECK(kinds_with(name, "a,b\n") == "unused_table ");
  }
  CHECK(kinds_with("monday.csv", "Job 7\nFrom;To;Hz\n") == "unused_table ");
  CHECK(kinds_with("invoice.csv", "item,price\n") == "");
  CHECK(kinds_with("notes.txt", "from Monday to Friday\n") == "");
  CHECK(kinds_with("binary.csv", std::string("\x1f\x8b\0\0", 4)) == "");
}

TEST_CASE("a column that holds data and is not read is named, and one that describes is harmless") {
  const auto with_column = [](const std::string& name, const std::string& cell) {
    return read_survey_with({{"points.csv", "point,x,y," + name + "\nA,0,0,\nB,40,5," + cell + "\n"}});
  };
  for (const auto& [name, cell] : FolderContent{
           {"cov_en", "9e-5"}, {"sd_x", "0.01"}, {"datum", "1"}, {"status", "held"}, {"use", "0"}, {"stable", "yes"}}) {
    const WholeInput input = with_column(name, cell);
    REQUIRE(warning_kinds(input) == "unused_column ");
    CHECK_MENTIONS(input.warnings[0].message, "points.csv:3: the column '" + name + "'");
  }
  for (const auto& [name, cell] : FolderContent{{"cov_en", "0"}, {"code", "12"}, {"marker", "nail"}, {"note_z", "3"}}) {
    CHECK(warning_kinds(with_column(name, cell)) == "ignored_columns ");
  }
  CHECK(kinds_with("polar.csv", "from,to,direction,sigma_direction,angle\nA,B,0,1,12\n") == "unused_column ");
  CHECK(kinds_with("distances.csv", "from,to,distance,sigma,target_height\nA,B,9,1,1.5\n") == "unused_column ");
}

TEST_CASE("results that serve as a project raise no warning") {
  const Scratch folder(Scratch::Place::memory);
  write_hybrid_network(folder / "in", {.photographs = true});
  run_adjustment(folder / "in", folder / "out");
  using Copy = std::filesystem::copy_options;
  std::filesystem::copy(folder / "in", folder / "out", Copy::recursive | Copy::skip_existing);
  REQUIRE(read_file(folder / "out/shapes.csv").find("normal_x") != std::string::npos);
  CHECK(warning_kinds(WholeInput(folder / "out")) == "");
}

TEST_CASE("the column fixed holds coordinates") {
  const WholeInput input = read_survey_with(
      {{"points.csv",
        "point,x,y,z,fixed,role\nA,0,0,,Yes,control\nB,1,2,3,xy,\nC,1,2,3,z,\nD,1,2,3,no,\nE,1,2,3,,\n"}});
  std::string held;
  for (const auto& [id, point] : input.points) {
    held += id;
    for (int axis = 0; axis < 3; ++axis) held += point.position[axis].fixed() ? "xyz"[axis] : '-';
  }
  CHECK(held == "Axy-Bxy-C--zD---E---");
  CHECK(warning_kinds(input) == "");
  CHECK(kinds_with("points.csv", "point,z,sigma_z,fixed\nA,0,0.01,yes\n") == "unused_column ");
  CHECK_MENTIONS(refusal_with("points.csv", "point,x,y,fixed\nA,0,0,x\n"), "points.csv:2: fixed is 'x', but must be");
  CHECK_MENTIONS(refusal_with("points.csv", "point,x,y,fixed\nA,0,0,xyz\n"), "z is empty");
  CHECK_MENTIONS(refusal_with("points.csv", "point,x,y,fixed\nA,,,yes\n"), "no coordinates");
  CHECK_MENTIONS(refusal_with("points.csv", "point,x,y,fixed,role\nA,0,0,yes,check\n"), "cannot be fixed");
}

TEST_CASE("antenna heights reduce a baseline to its marks") {
  const std::string table = "from,to,dx,dy,dz,sigma,instrument_height,target_height\nA,B,40,5,4.5,0.01,1.5,2\n";
  const MeasurementList read = read_survey_with({{"baselines.csv", table}}).network.measurements;
  CHECK(read[read.size() - 1].observed == std::vector{40., 5., 4.});
  const FolderContent geocentric = {{"baselines.csv", table},
                                    {"points.csv", "point,x,y,z\nA,4157222,664789,4774952\n"}};
  CHECK_MENTIONS(refusal_of([&] { read_survey_with(geocentric); }), "baselines.csv:2: antenna heights count along z");
  CHECK(kinds_with("baselines.csv", "from,to,dx,dy,dz,sigma,antenna_to\nA,B,4,5,4,1,2\n") == "unused_column ");
}

TEST_CASE("angles from several backsights are not taken for one set") {
  const std::string start = "from,backsight,to,direction,sigma_direction,set\nA,B,C,30,1,\n";
  const Network network = read_survey_with({{"polar.csv", start + "A,C,D,20,1,\n"}}).network;
  CHECK(network.groups.back() == "angle");
  CHECK(network.objects[network.measurements[network.measurements.size() - 1].objects[2]].id == "C");
  CHECK_MENTIONS(refusal_with("polar.csv", start + "A,C,C,20,1,\n"), "polar.csv:3: backsight is 'C', but the set has");
  CHECK(kinds_with("polar.csv", start + "A,B,B,0,1,\nA,C,C,0,1,2\nA,C,D,20,1,2\n") == "");
}

TEST_CASE("a decimal comma in a kernel is refused, and missing amplitudes are named") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.kind = "phobos", .images = 12, .points = 60}, folder.path());
  write_file(folder / "project.toml", "[body]\nnaif_id = 401\npck = \"k.tpc\"\n");
  const auto read = [&](const std::string& last) {
    write_file(folder / "k.tpc",
               "\\begindata\nBODY401_POLE_RA = 1\nBODY401_POLE_DEC = 2\nBODY401_PM = 3\n"
               "BODY4_NUT_PREC_ANGLES = ( 1 2 3 4 )\n" +
                   last + "\n");
    return WholeInput(folder.path());
  };
  for (const char* line : {"BODY401_POLE_RA = ( 317.68 -0,108 0 )", "BODY401_POLE_RA = ( 317.68 -0,108 )",
                           "BODY401_POLE_RA = ( 317,68, 0 )", "BODY401_NUT_PREC_PM = ( 1,79 0 )"}) {
    CHECK_MENTIONS(refusal_of([&] { read(line); }), "counts as two values");
  }
  CHECK_MENTIONS(refusal_of([&] { read("BODY401_PM = ( 35,6,1128,0 )"); }), "more than three values");
  CHECK(warning_kinds(read("BODY401_PM = (35,6,0)\nBODY401_POLE_RA = ( 1.5,2 0 )")) == "");
  CHECK(warning_kinds(read("BODY401_NUT_PREC_RA = ( 1 2 )")) == "incomplete_rotation incomplete_rotation ");
}

TEST_CASE("rows above the header are refused, and a title is not") {
  const std::string table = "from,to,height_difference,sigma\nA,B,1.020,2mm\n";
  const auto refusal = [&](const char* above) { return refusal_with("height_differences.csv", above + table); };
  CHECK(mentions(refusal("B,C,1.000,2mm\n"), ":1: this looks like data"));
  CHECK(mentions(refusal("from,to,height_difference\nB,C,1.000\n"), ":1: this is a header, and line 3 is another"));
  CHECK(kinds_with("height_differences.csv", "Date,2024-05-01,Level,DNA03\nJob,Main Street,12.03.2024,\n" + table)
            .empty());
}

}  // namespace
}  // namespace quire::test
