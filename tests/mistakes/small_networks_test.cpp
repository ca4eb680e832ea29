// Tests and sd where the redundancy is small, or there is none.
#include <doctest/doctest.h>

#include <random>

#include "engine/statistics/testing.h"
#include "tests/mistakes/spoiling.h"

namespace quire::test {
namespace {

void write_levelling(const Scratch& folder, const std::string& lines) {
  write_file(folder / "in/points.csv", "point,z,sigma_z\nA,100,0\n");
  write_file(folder / "in/height_differences.csv", "from,to,height_difference,sigma\n" + lines);
}

TEST_CASE("the tau test raises false alarms at the rate alpha, whatever the redundancy") {
  constexpr double kAlpha = 0.05;
  constexpr int kTrials = 20000;
  std::mt19937_64 random(1);
  std::normal_distribution<double> noise(0, 7);
  for (const int redundancy : {4, 10, 40}) {
    CAPTURE(redundancy);
    const OutlierTest test(redundancy, redundancy, kAlpha);
    CHECK(test.critical < std::sqrt(redundancy));
    int inside = 0, outside = 0;
    for (int trial = 0; trial < kTrials; ++trial) {
      double vtpv = 0, w = 0;
      for (int i = 0; i < redundancy; ++i) w = noise(random), vtpv += w * w;
      const double sigma0 = std::sqrt(vtpv / redundancy);
      inside += std::abs(w) / sigma0 > test.critical;
      outside += std::abs(noise(random)) / sigma0 > test.critical_outside;
    }
    CHECK(std::abs(inside - kAlpha * kTrials) < 4 * std::sqrt(kAlpha * kTrials));
    CHECK(std::abs(outside - kAlpha * kTrials) < 4 * std::sqrt(kAlpha * kTrials));
  }
}

TEST_CASE("an error of 1 m among six levelled lines is named, and snooping rejects it") {
  const Scratch folder(Scratch::Place::memory);
  write_levelling(folder, "A,B,2.001,0.001\nB,C,1,0.001\nC,D,0.999,0.001\nA,C,2,0.001\nB,D,2.001,0.001\nA,D,3,0.001\n");
  const Summary plain = run_adjustment(folder / "in", folder / "plain");
  CHECK(plain.redundancy == 3);
  CHECK(plain.verdict == Severity::red);
  CHECK(plain.findings.at(0).message.find("from 'A' to 'B'") != std::string::npos);
  const Summary snooped = run_adjustment(folder / "in", folder / "out", with_snooping());
  CHECK(snooped.verdict == Severity::amber);
  CHECK(snooped.rejected == 1);
  CHECK(std::abs(read_csv_by(folder / "out/points.csv", {"point"}).at("B")("z") - 101) < 0.002);
}

TEST_CASE("the same error in a single loop cannot be placed, and that is red") {
  const Scratch folder(Scratch::Place::memory);
  write_levelling(folder, "A,B,2,0.001\nB,C,1,0.001\nC,A,-2,0.001\n");
  CHECK(run_adjustment(folder / "in", folder / "out", with_snooping()).verdict == Severity::red);
}

TEST_CASE("sd are a priori when asked for, without redundancy, and when a loop closes by luck") {
  const Scratch folder(Scratch::Place::memory);
  const auto sd_of_c = [&](const std::string& closing, std::optional<SdScale> asked, SdScale expected) {
    write_levelling(folder, "A,B,1,0.002\nB,C,1,0.002\n" + closing);
    Options options = test_options();
    options.sd = asked;
    CHECK(run_adjustment(folder / "in", folder / "out", options).sd == expected);
    return read_csv_by(folder / "out/points.csv", {"point"}).at("C")("sd_z") / 0.002;
  };
  const double in_loop = std::sqrt(2.0 / 3), sigma0 = std::sqrt(3.0);
  CHECK(sd_of_c("", {}, SdScale::apriori) == doctest::Approx(std::sqrt(2.0)));
  CHECK(sd_of_c("C,A,-2,0.002\n", {}, SdScale::apriori) == doctest::Approx(in_loop));
  CHECK(sd_of_c("C,A,-2.006,0.002\n", SdScale::apriori, SdScale::apriori) == doctest::Approx(in_loop));
  CHECK(sd_of_c("C,A,-2.006,0.002\n", {}, SdScale::aposteriori) == doctest::Approx(sigma0 * in_loop));
}

TEST_CASE("the exit status, summary.json, the terminal and the report give the same verdict") {
  const Scratch folder(Scratch::Place::memory);
  write_levelling(folder, "A,B,2,0.001\nA,B,1,0.001\nA,B,1.001,0.001\nA,B,0.999,0.001\n");
  const Summary summary = run_adjustment(folder / "in", folder / "library");
  REQUIRE(summary.verdict == Severity::red);
  const Finished finished = run_shell("quire adjust in -o out", folder.path());
  CHECK(finished.status == 3);
  CHECK(read_file(folder / "out/summary.json").find("\"verdict\": \"red\"") != std::string::npos);
  const std::string start = summary.findings.at(0).message.substr(1, 20);
  for (const std::string& text :
       {finished.output, read_file(folder / "out/summary.json"), read_file(folder / "out/report.txt")})
    CHECK(text.find(start) != std::string::npos);
}

}  // namespace
}  // namespace quire::test
