// Surveys whose measurements lie in pages.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <numbers>
#include <random>

#include "engine/formats/project/survey/polar_sets.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"
#include "storage/error.h"
#include "tests/support/uncached_pager.h"
#include "tests/support/worst.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

struct UncachedList : UncachedPager {
  UncachedList() : UncachedPager(Scratch::Place::memory) { list.page_into(pager); }

  MeasurementList list;
};

bool same_measurement(const Measurement& a, const Measurement& b) {
  const auto all = [](const Measurement& m) {
    return std::tie(m.type, m.group, m.line, m.objects, m.observed, m.covariance, m.constants, m.cluster, m.cluster_row,
                    m.correlations, m.ppm, m.station_centring, m.target_centring, m.file, m.held, m.second_face);
  };
  return all(a) == all(b);
}

Measurement random_measurement(std::mt19937& random) {
  const auto below = [&](unsigned end) { return static_cast<std::uint8_t>(random() % end); };
  Measurement m{.type = below(200), .group = below(200), .line = random()};
  const std::size_t rows = 1 + below(3);
  m.cluster_row = below(7);
  for (int i = below(5); i > 0; --i) m.objects.push_back(random());
  m.observed.resize(rows), m.covariance.resize(rows * rows), m.correlations.resize(rows * m.cluster_row);
  m.constants.resize(below(10));
  for (std::vector<double>* numbers : {&m.observed, &m.covariance, &m.constants, &m.correlations})
    std::ranges::generate(*numbers, [&] { return below(200) / 7.0; });
  m.cluster = random(), m.file = below(4), m.held = below(2), m.second_face = below(2);
  if (below(2) == 0) m.ppm = below(9), m.station_centring = below(9), m.target_centring = below(9);
  return m;
}

TEST_CASE("a paged list of measurements behaves as a vector") {
  std::mt19937 random(5);
  UncachedList paged;
  std::vector<Measurement> plain;
  const auto compare = [&] {
    REQUIRE(std::ranges::equal(paged.list, plain, same_measurement));
    const std::size_t index = random() % plain.size();
    CHECK(same_measurement(paged.list[index], plain[index]));
  };
  for (std::uint32_t round = 0; round < 6; ++round) {
    for (auto i = 700 + random() % 1500; i > 0; --i) paged.list.add(plain.emplace_back(random_measurement(random)));
    std::vector<std::uint32_t> changed;
    for (std::uint32_t i = random() % 9; i < plain.size(); i += random() % 400) {
      changed.push_back(i);
      plain[i].line += changed.size();
    }
    paged.list.change(changed, [](std::size_t nth, Measurement& m) { m.line += nth + 1; });
    compare();
    const auto edit = [&](std::uint32_t index, Measurement& m) {
      m.constants.push_back(index);
      return index % (round + 2) != 0;
    };
    std::vector<Measurement> kept;
    for (std::uint32_t i = 0; i < plain.size(); ++i) {
      if (edit(i, plain[i])) kept.push_back(plain[i]);
    }
    plain = kept;
    paged.list.rewrite(edit);
    compare();
  }
  paged.list.close();
  compare();
}

TEST_CASE("the first reading of a sight is found when its station comes back after many others") {
  UncachedList paged;
  FirstReadings readings(paged.list);
  const auto read = [&](const FirstReadings::Sight& sight, double value) {
    const std::optional<double> first = readings.find(sight);
    readings.add(sight, value);
    paged.list.add({.type = measurement_type("direction"),
                    .objects = {sight.begin(), sight.end()},
                    .observed = {value},
                    .covariance = {1}});
    return first;
  };
  CHECK_FALSE(read({0, 1, 2}, 0.5));
  CHECK(read({0, 1, 2}, 0.6) == 0.5);
  CHECK_FALSE(read({0, 3, 2}, 0.7));
  for (std::uint32_t station = 10; station < 40000; ++station) read({station, 1, 2}, 1);
  CHECK(read({0, 3, 2}, 0.8) == 0.7);
  CHECK(read({0, 1, 2}, 0.9) == 0.5);
  CHECK_FALSE(read({0, 4, 2}, 1));
}

std::array<double, 2> grid_station(int row, int column) {
  return {300 * row + 60 * std::sin(7 * row + 3 * column), 300 * column + 60 * std::cos(5 * row + 11 * column)};
}

// Exact directions and distances between neighbours. The corners are fixed.
Tables station_grid(int side, const std::function<bool(int row, int column)>& has_start_values) {
  std::string points = "point,x,y,fixed\n";
  std::string polar = "from,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\n";
  for (int number = 0; number < side * side; ++number) {
    const int row = number / side, column = number % side;
    const auto [x, y] = grid_station(row, column);
    if (row % (side - 1) == 0 && column % (side - 1) == 0) {
      points += fmt::format("{},{},{},yes\n", number, x, y);
    } else if (has_start_values(row, column)) {
      points += fmt::format("{},{:.0f},{:.0f},\n", number, x, y);
    }
    for (const auto& [down, right] : {std::pair(1, 0), {0, 1}, {-1, 0}, {0, -1}}) {
      if (std::min(row + down, column + right) < 0 || std::max(row + down, column + right) >= side) continue;
      const auto [to_x, to_y] = grid_station(row + down, column + right);
      const double degrees = std::atan2(to_x - x, to_y - y) * 180 / std::numbers::pi;
      polar += fmt::format("{},{},{},0.0005,{},0.003\n", number, number + down * side + right,
                           std::fmod(degrees + 360 + number, 360), std::hypot(to_x - x, to_y - y));
    }
  }
  return {{"points.csv", points}, {"polar.csv", polar}};
}

TEST_CASE("a large survey finds the start values that it lacks") {
  constexpr int kSide = 40;
  std::function<bool(int, int)> given;
  SUBCASE("none") {
    given = [](int, int) { return true; };
  }
  SUBCASE("a patch") {
    given = [](int row, int column) { return row < 10 || row > 20 || column > 15; };
  }
  SUBCASE("all") {
    given = [](int, int) { return false; };
  }
  Survey survey(station_grid(kSide, given));
  const Summary& summary = survey.adjust();
  CHECK((summary.converged && summary.self_check_passed && summary.singularities == 0));
  CHECK(summary.observations == 8 * kSide * (kSide - 1));
  const std::vector<CsvRecord> points = read_csv(survey.out / "points.csv");
  CHECK(points.size() == kSide * kSide);
  double worst = 0;
  for (const CsvRecord& point : points) {
    const int number = std::stoi(point.at("point"));
    const auto [x, y] = grid_station(number / kSide, number % kSide);
    worst = worse(worst, std::hypot(point("x") - x, point("y") - y));
  }
  CHECK(worst < 1e-6);
}

TEST_CASE("a paged survey that is stopped, or whose write fails, continues to the same tables") {
  Survey survey(station_grid(14, [](int row, int) { return row != 5; }));
  Options options = test_options();
  options.checkpoint_every = 0, options.threads = 1;
  int writes = 0;
  TestHooks hooks{.tuning = {.strip_observations = 300, .batch_strips = 1, .cache_bytes = 0}};
  hooks.before_write = [&] { ++writes; };
  survey.adjust(options, hooks);
  const Tables expected = tables_in(survey.out);
  const int total = writes;
  int resumed = 0;
  for (int at = 1; at + 5 < total; at += at < 30 ? 3 : total / 12) {
    CAPTURE(at);
    std::filesystem::remove_all(survey.out);
    writes = 0;
    Options stopping = options;
    TestHooks failing = hooks;
    if (at % 2 == 0) {
      stopping.cancelled = [&] { return writes >= at; };
    } else {
      failing.before_write = [&] {
        if (++writes >= at) throw StorageError("injected");
      };
    }
    CHECK_THROWS(survey.adjust(stopping, failing));
    resumed += survey.adjust(options, hooks).resumed;
    REQUIRE((tables_in(survey.out) == expected));
  }
  CHECK(resumed >= 10);
}

TEST_CASE("the loops of a large survey are found in every region") {
  constexpr int kSide = 130, kWrong = kSide * kSide - 300;
  std::string rows = "from,to,height_difference,sigma\n";
  for (int i = 1; i < kSide * kSide; ++i) {
    if (i % kSide > 0) rows += fmt::format("{},{},{},1mm\n", i - 1, i, i == kWrong ? 0.0321 : 0.0);
    if (i >= kSide) rows += fmt::format("{},{},0,1mm\n", i - kSide, i);
  }
  Survey survey({{"points.csv", "point,z,fixed\n0,0,yes\n"}, {"height_differences.csv", rows}});
  survey.adjust();
  const std::vector<CsvRecord> loops = read_csv(survey.out / "misclosures.csv");
  CHECK(loops.size() >= (kSide - 1) * (kSide - 3));  // A row of them leads through both regions.
  CHECK(loops.size() <= (kSide - 1) * (kSide - 1));
  CHECK(std::ranges::count_if(loops, [](const CsvRecord& loop) { return loop("misclosure") > 0.032; }) == 2);
}

}  // namespace
}  // namespace quire::test
