// Start values, the order of the points and the method are no part of the result.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <random>

#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

const std::map<std::string, Vector3> kStations = {{"A", {0, 0, 0}},    {"B", {400, 0, 0}},   {"C", {380, 300, 0}},
                                                  {"D", {20, 320, 0}}, {"E", {200, 150, 0}}, {"F", {215, 160, 0}}};

Tables all_sights(const char* centring) {
  std::mt19937 random(1);
  std::normal_distribution<double> noise;
  std::string polar = "from,to,direction,horizontal_distance\n";
  for (const auto& [from, at] : kStations) {
    for (const auto& [to, target] : kStations) {
      if (from == to) continue;
      const Vector3 sight = target - at;
      const double direction =
          std::atan2(sight.x(), sight.y()) / radians_per(AngleUnit::degrees) + noise(random) / 1800;
      polar += fmt::format("{},{},{},{}\n", from, to, direction + 180, sight.norm() + 0.002 * noise(random));
    }
  }
  return {
      {"polar.csv", polar},
      {"project.toml", fmt::format("[instrument]\ndirection = '2\"'\ndistance = '2mm'\ncentring = '{}'\n", centring)}};
}

Tables with_start_of_f(double x, double y, bool controlled) {
  Tables tables = all_sights("1mm");
  std::string& points = tables["points.csv"] = "point,x,y,fixed\n";
  for (const auto& [id, at] : kStations)
    points += fmt::format("{},{},{},{}\n", id, id == "F" ? x : at.x(), id == "F" ? y : at.y(),
                          controlled && id < "C" ? "xy" : "");
  return tables;
}

TEST_CASE("centring errors are those of the adjusted sights, whatever the start values") {
  Survey good(with_start_of_f(215, 160, true));
  good.adjust();
  for (const double x : {2150, 212}) {
    CAPTURE(x);
    Survey other(with_start_of_f(x, 158, true));
    CHECK(other.adjust(test_options(), finest_paging()).vtpv == doctest::Approx(good.summary.vtpv).epsilon(2e-4));
    CHECK(largest_difference(good.out, other.out, "points.csv", {"x", "y", "sd_x", "sd_y"}) < 1e-6);
  }
}

TEST_CASE("a start value that was replaced does not drag a free network along") {
  Survey survey(with_start_of_f(2150, 160, false));
  CHECK(survey.adjust().datum_defect == 3);
  CHECK(read_csv(survey.out / "warnings.csv").size() == 1);
  for (const auto& [id, at] : kStations)
    CHECK(std::hypot(survey.point(id)("x") - at.x(), survey.point(id)("y") - at.y()) < 0.01);
}

TEST_CASE("a free network whose approximate coordinates are all wrong does not pass in a frame of its own") {
  const auto verdict_with = [](const std::function<Vector3(const Vector3&)>& spoil, const char* kind,
                               const char* blunder = "") {
    Tables tables = all_sights("1mm");
    tables["polar.csv"] += blunder;
    std::string& points = tables["points.csv"] = "point,x,y\n";
    for (const auto& [id, at] : kStations) points += fmt::format("{},{},{}\n", id, spoil(at).x(), spoil(at).y());
    Survey survey(tables);
    survey.adjust();
    return survey.found(kind).empty() ? Severity::green : survey.summary.verdict;
  };
  CHECK(verdict_with([](const Vector3& at) { return Vector3(at.y(), at.x(), 0); }, "mirrored_start") == Severity::red);
  CHECK(verdict_with([](const Vector3& at) { return Vector3(at / 0.3048); }, "frame_lost") == Severity::amber);
  CHECK(verdict_with([](const Vector3& at) { return Vector3(at / 0.3048); }, "frame_lost", "A,B,,430\n") !=
        Severity::green);
  for (const char* kind : {"mirrored_start", "frame_lost"})
    CHECK(verdict_with([](const Vector3& at) { return Vector3(-at.y(), at.x(), 0); }, kind) == Severity::green);
}

TEST_CASE("weak control that is correlated gives the coordinates of QR") {
  Tables tables = all_sights("0mm");
  tables["coordinates.csv"] =
      "label,point,x,y,sigma\na,A,0.4,4.6,10\nb,B,395.4,3.5,10\nc,C,389.3,304.1,10\nd,D,35.6,311.1,10\n";
  tables["covariances.csv"] = "first,second,correlation\na.x,b.x,0.8\na.y,c.y,0.8\n";
  Survey cholesky(tables), qr(tables);
  Options options = test_options();
  options.method = Method::qr;
  CHECK((cholesky.adjust().converged && qr.adjust(options).converged));
  CHECK(largest_difference(cholesky.out, qr.out, "points.csv", {"x", "y"}) < 1e-3);
}

TEST_CASE("blunders far apart are rejected together, also where the first point is free") {
  constexpr int kSide = 20;
  std::mt19937 random(2);
  std::uniform_real_distribution<double> noise(-0.0017, 0.0017);
  std::string levels = "from,to,height_difference,sigma\n";
  std::size_t blunders = 0;
  for (int at = 0; at < kSide * kSide; ++at) {
    const bool wrong = at % kSide % 5 == 2 && at / kSide % 5 == 2;
    blunders += wrong;
    if (at % kSide + 1 < kSide)
      levels += fmt::format("P{},P{},{},0.001\n", at, at + 1, noise(random) + (wrong ? 0.011 : 0));
    if (at / kSide + 1 < kSide) levels += fmt::format("P{},P{},{},0.001\n", at, at + kSide, noise(random));
  }
  Survey survey({{"height_differences.csv", levels}, {"points.csv", "point,z,fixed\nP0,0,\nP399,0,z\n"}});
  survey.adjust(with_snooping());
  const std::vector<CsvRecord> rejected = read_csv(survey.out / "rejected.csv");
  CHECK(rejected.size() == blunders);
  for (const CsvRecord& row : rejected) CHECK((row.at("reason") == "blunder" && row("round") <= 3));
}

}  // namespace
}  // namespace quire::test
