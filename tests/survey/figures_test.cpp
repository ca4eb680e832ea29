#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>

#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "engine/output/figures/survey/loops.h"
#include "engine/output/figures/survey/plan_ellipse.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

const char* const kTotalStation = "[instrument]\ndirection = '3\"'\ndistance = '2mm'\n";

TEST_CASE("the circle of 95% holds 95%, and a geocentric point has its own vertical") {
  for (const double b : {0.0, 0.3, 0.7, 1.0}) {
    const PlanEllipse ellipse({}, Vector3::Zero(), Vector3(b * b, 1, kAbsent).asDiagonal());
    double outside = 0;
    for (int i = 0; i < 1000; ++i) {
      const double turn = (i + 0.5) * std::numbers::pi / 1000, reach = std::hypot(std::cos(turn), b * std::sin(turn));
      outside += std::exp(-std::pow(ellipse.horizontal_95() / reach, 2) / 2) / 1000;
    }
    CHECK(std::abs(outside - 0.05) < 6e-4);
    CHECK(std::isnan(ellipse.vertical_95()));
  }
  const PlanEllipse tilted({}, Vector3::Zero(), Matrix3{{5, 4, 0}, {4, 5, 0}, {0, 0, 4}});
  CHECK(std::abs(tilted.a - 3) + std::abs(tilted.b - 1) + std::abs(tilted.azimuth - std::numbers::pi / 4) < 1e-12);
  const Vector3 up(std::sqrt(0.5), 0, std::sqrt(0.5));
  const PlanEllipse level({}, {4517590.879, 0, 4487348.409}, Matrix3::Identity() + 8 * up * up.transpose());
  CHECK(std::abs(level.a - 1) + std::abs(level.sd_up - 3) < 1e-8);
}

TEST_CASE("a grid's loops are its meshes") {
  constexpr std::uint32_t kSide = 30;
  std::vector<PointPairIds> lines;
  for (std::uint32_t i = 0; i < kSide * kSide; ++i) {
    if (i % kSide > 0) lines.push_back({i - 1, i});
    if (i >= kSide) lines.push_back({i - kSide, i});
  }
  std::map<std::size_t, int> sizes;
  for_each_loop(lines, std::vector<bool>(kSide * kSide), [&](auto route) { ++sizes[route.size() - 1]; });
  CHECK(sizes == std::map<std::size_t, int>{{4, (kSide - 1) * (kSide - 1)}});
}

TEST_CASE("misclosures are those of the field book") {
  SUBCASE("levelling and baselines") {
    Survey survey(
        {{"points.csv", "point,x,y,z,sigma_z,fixed\nA,0,0,10,,yes\nD,,,13,2mm,\n"},
         {"height_differences.csv", "from,to,height_difference,sigma\nA,B,1.002,2mm\nB,A,-1.004,2mm\nB,D,2.001,1mm\n"},
         {"baselines.csv", "from,to,dx,dy,dz,sigma\nA,E,30,0,0,5mm\nE,F,0,40,0,5mm\nA,F,30.003,39.996,0,5mm\n"}});
    survey.adjust();
    const auto loops = read_csv_by(survey.out / "misclosures.csv", {"kind", "route"});
    REQUIRE(loops.size() == 2);
    CHECK(std::abs(loops.at("levelling/A > B > D")("dz") - 0.004) < 1e-9);
    CHECK(std::abs(loops.at("levelling/A > B > D")("sigma") - std::sqrt(7e-6)) < 1e-9);
    CHECK(std::abs(loops.at("baselines/A > E > F > A")("dx") + 0.003) < 1e-9);
    CHECK(std::abs(loops.at("baselines/A > E > F > A")("misclosure") - 0.005) < 1e-9);
  }
  const std::string header = "from,backsight,to,direction,horizontal_distance\n";
  SUBCASE("a closed traverse, with each angle 5 seconds too large and one leg 12 mm too long") {
    Survey survey(
        {{"project.toml", kTotalStation},
         {"points.csv", "point,x,y,fixed\nA,0,0,yes\n"},
         {"azimuths.csv", "from,to,azimuth,sigma\nA,B,0,0\n"},
         {"polar.csv",
          header + "A,D,B,270-00-05,100\nB,A,C,270-00-05,100.012\nC,B,D,270-00-05,100\nD,C,A,270-00-05,100\n"}});
    survey.adjust();
    const CsvRecord loop = read_csv_by(survey.out / "misclosures.csv", {"route"}).at("A > B > C > D > A");
    CHECK(std::abs(3600 * loop("angular") - 20) < 1e-4);
    CHECK(std::abs(3600 * loop("sigma_angular") - 3 * std::sqrt(8)) < 1e-4);
    CHECK(std::hypot(loop("dx") - 0.012, loop("dy")) < 1e-8);
    const std::string report = read_file(survey.out / "report.txt");
    for (const char* part :
         {"1 : 33,000", "270°00'05.0\"", "v (″)", "Adjusted coordinates", "95% in plan", "Relative ellipses", "held"})
      CHECK_MESSAGE(report.find(part) != std::string::npos, std::string(part));
  }
  SUBCASE("a traverse between known points, with each angle 2 seconds too small and one leg 7 mm too short") {
    Survey survey({{"project.toml", kTotalStation},
                   {"points.csv", "point,x,y,fixed\nR,0,-500,yes\nA,0,0,yes\nC,100,100,yes\nS,100,900,yes\n"},
                   {"polar.csv", header + "A,R,B,179-59-58,99.993\nB,A,C,269-59-58,100\nC,B,S,89-59-58,\n"}});
    survey.adjust();
    const CsvRecord line = read_csv_by(survey.out / "misclosures.csv", {"route"}).at("A > B > C");
    CHECK(std::abs(3600 * line("angular") + 6) < 1e-4);
    CHECK(std::hypot(line("dx"), line("dy") + 0.007) < 1e-8);
  }
}

TEST_CASE("a design has the figures of the same survey without errors") {
  Tables tables = field_book({.noise = 0});
  tables["project.toml"] += "[instrument]\ndistance = '1mm+20ppm'\n";
  tables["distances.csv"] = fmt::format("from,to,distance\nP3,P4,{}\n", (field_truth()[3] - field_truth()[4]).norm());
  Survey exact(tables);
  exact.adjust();
  tables["distances.csv"] = "from,to,distance\nP3,P4,\n";
  tables["azimuths.csv"] = "from,to,azimuth,sigma\nP3,P4,17,0.001\n";
  Options options = test_options();
  options.read.design = true;
  CHECK(Survey(tables).refusal(options).find("--design needs approximate coordinates") != std::string::npos);
  tables["points.csv"] += "TOP,640,790,72,\n";
  for (int i = 1; i < 6; ++i)
    tables["points.csv"] +=
        fmt::format("P{},{},{},{},\n", i, field_truth()[i].x(), field_truth()[i].y(), field_truth()[i].z());
  Survey plan(tables);
  CHECK(plan.refusal().find("distances.csv:2: distance is empty") != std::string::npos);
  const Summary summary = plan.adjust(options);
  CHECK((summary.converged && !summary.sigma0 && summary.sd == SdScale::apriori &&
         summary.redundancy == exact.summary.redundancy));
  CHECK(plan.found("no_redundancy").empty());
  CHECK(largest_difference(plan.out, exact.out, "points.csv", {"x", "sd_x", "sd_z", "ellipse_a"}) < 1e-8);
  CHECK(largest_difference(plan.out, exact.out, "other_residuals.csv", {"sigma", "r", "mdb", "shift"}) < 1e-7);
  CHECK(plan.observation("distance/P3/P4/").at("v").empty());
  options.snoop = true;
  CHECK(plan.refusal(options).find("cannot go with --design") != std::string::npos);
}

TEST_CASE("the report of a large survey gives the worst, and points to the tables") {
  Tables tables = {{"points.csv", "point,z,fixed\n0,0,yes\n"},
                   {"height_differences.csv", "from,to,height_difference,sigma\n"}};
  for (int i = 1; i < 1600; ++i) {
    if (i % 40 > 0)
      tables["height_differences.csv"] += fmt::format("{},{},{},1mm\n", i - 1, i, i == 777 ? 0.0321 : 0.0);
    if (i >= 40) tables["height_differences.csv"] += fmt::format("{},{},0,1mm\n", i - 40, i);
  }
  Survey survey(tables);
  survey.adjust();
  const std::string report = read_file(survey.out / "report.txt");
  for (const char* part : {"0.0321", "of 1,600", "of 3,120", "of 1,521"})
    CHECK_MESSAGE(replaced(report, "\n", " ").find(part) != std::string::npos, std::string(part));
  CHECK(report.size() < 50'000);
  CHECK(read_csv(survey.out / "misclosures.csv").size() == 39 * 39);
}

}  // namespace
}  // namespace quire::test
