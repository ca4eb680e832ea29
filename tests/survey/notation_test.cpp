#include "engine/formats/text/notation.h"

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>

#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

const char* const kTwoFixed = "point,x,y,z,fixed\nA,0,0,0,yes\nB,0,400,0,yes\n";

TEST_CASE("degrees, minutes and seconds are read in every usual form, and nothing else is") {
  for (const char* text : {"10°07'20.4\"", "10° 7′ 20,4″", "10-07-20.4", "10:07:20.4", "10 07 20.4", "10d07'20.4''",
                           "10°7.34'", "N 10°07'20.4\" E"})
    CHECK(std::abs(parse_sexagesimal(text).value_or(0) - (10 + 7 / 60.0 + 20.4 / 3600)) < 1e-13);
  CHECK(parse_sexagesimal("-0-30-00") == -0.5);
  CHECK(parse_sexagesimal("S 45-30-00 W") == 225.5);
  CHECK(parse_sexagesimal("N45°W") == 315);
  CHECK(parse_sexagesimal("s30°e") == 150);
  for (const char* text : {"", "10", "10-07", "10-60-00", "10-07-61", "10.5-07-20", "10°20\"", "7'20\"", "1-2-3-4",
                           "10-07-20x", "10-07-", "N 91° E", "10--07-20"})
    CHECK_MESSAGE(!parse_sexagesimal(text), std::string(text));
  CHECK(std::abs(unpack_degrees(10.07).value() - (10 + 7 / 60.0)) < 1e-13);
  CHECK(std::abs(unpack_degrees(-0.30305).value() + (0.5 + 30.5 / 3600)) < 1e-13);
  CHECK(!unpack_degrees(10.6));
  CHECK(!unpack_degrees(10.076));
  CHECK(sexagesimal_text(10.99999999, 1) == "11°00'00.0\"");
}

TEST_CASE("sigmas are read with their units") {
  for (const char* text : {"3.24\"", "3,24 sec", "10cc", "1 mgon", "0.054'", "±3.24″"})
    CHECK(std::abs(parse_angle_sigma(text).value().constant / kArcSecond - 3.24) < 1e-12);
  const StatedSigma both = parse_length_sigma("2 mm + 1.5 ppm").value();
  CHECK((both.constant == 0.002 && both.ppm == 1.5));
  CHECK(parse_length_sigma("1mm/√km").value().per_root_km == 0.001);
  for (const char* text : {"2", "mm", "-2mm", "2mm+", "2mm+3mm", "2ft", "2\""})
    CHECK_MESSAGE(!parse_length_sigma(text), std::string(text));
}

TEST_CASE("instruments give sigmas, with the textbook's centring errors") {
  Survey survey({{"project.toml",
                  "[instrument]\ndirection = '2\"'\ndistance = '2mm+10ppm'\nlevelling = '1mm/sqrt(km)'\n"
                  "[instruments.pole]\ncentring = '1mm'\ntarget_centring = '3mm'\n"},
                 {"points.csv", kTwoFixed},
                 {"polar.csv", "from,to,direction,horizontal_distance,instrument\nA,B,0,400,\nA,C,90,300,pole\n"},
                 {"angles.csv", "at,from,to,angle,instrument\nA,B,C,90,pole\n"},
                 {"height_differences.csv", "from,to,height_difference,length_km\nA,C,1,2.25\n"}});
  survey.adjust();
  const auto is = [&](const char* name, double sigma) {
    return std::abs(survey.observation(name)("sigma") / sigma - 1) < 1e-8;
  };
  CHECK(is("direction/A/B/", 2 / 3600.0));
  CHECK(is("horizontal_distance/A/B/", 0.006));
  CHECK(is("horizontal_distance/A/C/", std::hypot(0.005, 0.001, 0.003)));
  CHECK(is("direction/A/C/", std::hypot(2, std::hypot(0.001, 0.003) / 300 / kArcSecond) / 3600));
  const double per_mm = 0.001 * 500 / (300 * 400) / kArcSecond;
  CHECK(is("angle/A/C/from B", std::hypot(2 * std::numbers::sqrt2, per_mm, 3 * per_mm) / 3600));
  CHECK(is("height_difference/A/C/", 0.0015));
  append_to_file(survey.in / "angles.csv", "A,B,C,90,ploe\n");
  CHECK(survey.refusal().find("angles.csv:3: instrument is 'ploe'") != std::string::npos);
  write_file(survey.in / "project.toml", "[instrument]\ndirection = '2'\n");
  CHECK(survey.refusal().find("project.toml:2: instrument.direction") != std::string::npos);
  write_file(survey.in / "project.toml", "[instrument]\ndirektion = '2cc'\n");
  CHECK(survey.refusal().find("instrument.direction") != std::string::npos);
}

TEST_CASE("both faces average to the sight, however face II is known") {
  const std::string start = "from,to,direction,zenith,horizontal_distance,face\nA,B,0,,,\n";
  for (const char* rows : {"A,C,89.999,90.001,300,\nA,C,270.001,270.001,,\n", "A,C,270.001,,,II\nA,C,89.999,90,300,I\n",
                           "A,C,89.999,90,300,\nA,C,270.001,,,\n"}) {
    Survey survey(
        {{"project.toml", "refraction = 1\n[instrument]\ndirection = '3\"'\nzenith = '3\"'\ndistance = '2mm'\n"},
         {"points.csv", kTwoFixed},
         {"polar.csv", start + rows}});
    survey.adjust();
    CHECK(std::hypot(survey.point("C")("x") - 300, survey.point("C")("y"), survey.point("C")("z")) < 1e-8);
    append_to_file(survey.in / "polar.csv", "A,C,90,90,,2\n");
    CHECK(survey.refusal().find("polar.csv:5: face is '2'") != std::string::npos);
  }
}

TEST_CASE("curvature and refraction give the height on a sphere, and their absence is a finding") {
  constexpr double kRadius = 6371000, kArc = 3000 / kRadius, kHeight = 250;
  const double across = (kRadius + kHeight) * std::sin(kArc), up = (kRadius + kHeight) * std::cos(kArc) - kRadius;
  const double zenith = (std::atan2(across, up) - 0.13 * kArc / 2) / kArcSecond / 3600;
  Survey survey(
      {{"points.csv", "point,x,y,z,fixed\nA,0,0,0,yes\n"},
       {"azimuths.csv", "from,to,azimuth,sigma\nA,B,30,1\"\n"},
       {"polar.csv", fmt::format("from,to,zenith,sigma_zenith,slope_distance,sigma_slope_distance\nA,B,{},1\",{},2mm\n",
                                 zenith, std::hypot(across, up))}});
  survey.adjust();
  CHECK(survey.found("flat_earth").find("0.615 m") != std::string::npos);
  write_file(survey.in / "project.toml", "refraction = 0.13\n");
  survey.adjust();
  CHECK(survey.found("flat_earth").empty());
  CHECK(std::abs(survey.point("B")("z") - kHeight) < 1e-5);
}

TEST_CASE("packed angles are read when declared, and diagnosed when not") {
  Tables tables = {
      {"points.csv", kTwoFixed},
      {"polar.csv", "from,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\nA,B,0,2\",,\n"}};
  for (int i = 1; i < 9; ++i) tables["polar.csv"] += fmt::format("A,P{0},{0}0.3{0}1{0},2\",100,2mm\n", i);
  Survey survey(tables);
  survey.adjust();
  CHECK(!survey.found("packed_angles").empty());
  write_file(survey.in / "project.toml", "angle_unit = \"dms\"\n");
  survey.adjust();
  CHECK(survey.found("packed_angles").empty());
  CHECK(std::abs(survey.observation("direction/A/P2/")("observed") - (20 + 32 / 60.0 + 12 / 3600.0)) < 1e-12);
  append_to_file(survey.in / "polar.csv", "A,Q,10.75,2\",100,2mm\n");
  CHECK(survey.refusal().find("polar.csv:11: direction is '10.75'") != std::string::npos);
}

TEST_CASE("Easting and Northing go to the axes that the project has") {
  for (const std::string axes : {"en", "ne"}) {
    Survey survey({{"project.toml", "axes = \"" + axes + "\"\n"},
                   {"points.csv", "Point,Northing,Easting,Fixed\nA,10,20,yes\n"},
                   {"azimuths.csv", "From,To,Bearing,Sigma\nA,B,N 90° E,0\n"},
                   {"polar.csv", "Station,Target,Horizontal distance,Sigma horizontal distance\nA,B,100,2mm\n"}});
    survey.adjust();
    CHECK(std::abs(survey.point("B")(axes == "en" ? "x" : "y") - 120) < 1e-9);
  }
}

TEST_CASE("seconds that were read as degrees are a finding") {
  Tables tables = field_book({.correlated = false});
  tables["angles.csv"] = replaced(tables["angles.csv"], ",0.001\n", ",3.6\n");
  Survey survey(tables);
  survey.adjust();
  CHECK(survey.found("group_sigmas").starts_with("the group 'angle'"));
  CHECK(std::ranges::count(survey.found("group_sigmas"), '\n') == 1);
}

TEST_CASE("lone observations are named and left out, and an azimuth mark needs no coordinates") {
  Tables tables = field_book();
  Survey clean(tables);
  tables["polar.csv"] += "P0,SPIRE,12,0.001,80,0.001,,,,\nP2,WALL,,,,,33,0.002,,\n";
  tables["angles.csv"] += "x,LOST,P0,P1,20,0.001\n";
  Survey lone(tables);
  CHECK(std::abs(lone.adjust().vtpv - clean.adjust().vtpv) < 1e-7);
  CHECK(lone.summary.redundancy == clean.summary.redundancy);
  CHECK(std::ranges::count(lone.found("lone_observation"), '\n') == 4);
  CHECK(lone.found("lone_observation").find("angles.csv:8: the angle at 'LOST'") != std::string::npos);

  Survey marked({{"points.csv", "point,x,y,fixed\nA,0,0,yes\n"},
                 {"azimuths.csv", "from,to,azimuth,sigma\nA,MARK,300,3\"\n"},
                 {"polar.csv",
                  "from,backsight,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\nA,MARK,B,"
                  "150,4\",100,2mm\n"}});
  marked.adjust();
  CHECK(std::hypot(marked.point("B")("x") - 100, marked.point("B")("y")) < 1e-9);
  CHECK(std::abs(marked.point("B")("sd_y") - 100 * 5 * kArcSecond) < 1e-10);
}

TEST_CASE("angles alone start a resection and an intersection") {
  Survey survey({{"points.csv", "point,x,y,fixed\nA,0,100,yes\nB,100,0,yes\nC,-70,-70,yes\n"},
                 {"angles.csv", "at,from,to,angle,sigma\nP,A,B,90,1\"\nP,B,C,135,1\"\nA,Q,B,45,1\"\nB,A,Q,45,1\"\n"}});
  CHECK(survey.adjust().vtpv_start < 1e-12);
  CHECK(std::hypot(survey.point("P")("x"), survey.point("P")("y")) < 1e-9);
  CHECK(std::hypot(survey.point("Q")("x") - 100, survey.point("Q")("y") - 100) < 1e-9);
}

TEST_CASE("the d of an angle is no exponent") {
  Survey survey({{"points.csv", "point,x,y,fixed\nA,0,0,xy\n"},
                 {"azimuths.csv", "from,to,azimuth,sigma\nA,B,1d02,0.001\n"},
                 {"polar.csv", "from,to,horizontal_distance,sigma_horizontal_distance\nA,B,100,0.01\n"}});
  survey.adjust();
  CHECK(survey.point("B")("x") == doctest::Approx(100 * std::sin((1 + 2 / 60.0) * radians_per(AngleUnit::degrees))));
}

}  // namespace
}  // namespace quire::test
