#include <doctest/doctest.h>

#include <algorithm>
#include <iterator>

#include "quire/error.h"
#include "tests/qr/toy_problem.h"
#include "tests/support/certified.h"
#include "tests/support/files.h"
#include "tests/support/lanes.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

constexpr Tuning kTinyPages = {.page_bytes = 512, .panel_width = 5, .window_bytes = 1, .cache_bytes = 0};

RunOptions by(Method method, int threads = 2) {
  RunOptions options;
  options.method = method;
  options.threads = threads;
  return options;
}

// The largest difference, as a share of the largest expected value. Not a number if any value is not.
double gap(const std::vector<double>& found, const std::vector<double>& expected) {
  REQUIRE(found.size() == expected.size());
  double difference = 0;
  double size = 1e-300;
  for (std::size_t i = 0; i < found.size(); ++i) {
    difference = worse(difference, std::abs(found[i] - expected[i]));
    size = std::max(size, std::abs(expected[i]));
  }
  return difference / size;
}

// Each value against its own size.
void check_each(const std::vector<double>& found, const std::vector<double>& expected, double tolerance) {
  std::vector<double> ratios;
  for (std::size_t i = 0; i < found.size(); ++i)
    ratios.push_back(found[i] == expected.at(i) ? 1 : found[i] / expected[i]);
  CHECK(gap(ratios, std::vector(expected.size(), 1.0)) < tolerance);
}

void check_answer(const ToyProblem& toy, const ToyAnswer& found, const ToyAnswer& expected, double tolerance) {
  CHECK(gap(found.solution, expected.solution) < tolerance);
  CHECK(gap(found.local_solution, expected.local_solution) < tolerance);
  if (toy.damping > 0) return;
  check_each(found.variances, expected.variances, tolerance);
  check_each(found.local_variances, expected.local_variances, tolerance);
  CHECK(gap(found.hat, expected.hat) < tolerance);
  CHECK(gap(found.shifts, expected.shifts) < tolerance);
}

ToyAnswer check_against_dense(const ToyProblem& toy, double tolerance = 1e-11, const Tuning& tuning = {}) {
  ToyAnswer found = solve_toy(toy, by(Method::qr), tuning);
  check_answer(toy, found, solve_densely(toy, found.pivots), tolerance);
  return found;
}

std::ptrdiff_t count_of(const ToyAnswer& answer, Pivot pivot) {
  return std::count(answer.pivots.begin(), answer.pivots.end(), pivot);
}

std::vector<std::uint32_t> wide_nodes(const ToyProblem& toy) {
  std::vector<std::uint32_t> wide;
  for (std::uint32_t node = 0; node < toy.widths.size(); ++node) {
    if (toy.widths[node] >= 2) wide.push_back(node);
  }
  REQUIRE(wide.size() >= 4);
  return wide;
}

TEST_CASE("random sparse problems equal a dense QR") {
  for (unsigned seed = 1; seed <= 4; ++seed) {
    CAPTURE(seed);
    ToyProblem toy = random_toy(seed, {12, 20});
    toy.damping = seed % 2 == 0 ? 0.03 : 0;
    const ToyAnswer found = check_against_dense(toy, 1e-11, seed > 2 ? kTinyPages : Tuning{});
    CHECK(found.pivots == solve_toy(toy, by(Method::cholesky)).pivots);
  }
}

TEST_CASE("QR leaves the factor that Cholesky does") {
  unsigned seed = 10;
  // Many small fronts; rows that are compressed first; and fronts of many bands and chunks.
  for (const ToyShape& shape : {ToyShape{150, 300, 3}, ToyShape{6, 900, 3, 9}, ToyShape{90, 500, 40, 9}}) {
    for (const double damping : {0.0, 0.1}) {
      ToyProblem toy = random_toy(++seed, shape);
      CAPTURE(seed);
      toy.groups_per_strip = 40;
      toy.damping = damping;
      const ToyAnswer qr = solve_toy(toy, by(Method::qr));
      const ToyAnswer cholesky = solve_toy(toy, by(Method::cholesky));
      CHECK(qr.pivots == cholesky.pivots);
      CHECK(gap(qr.diagonal, cholesky.diagonal) < 1e-13);
      CHECK(gap(qr.factor, cholesky.factor) < 1e-11);
      check_answer(toy, qr, cholesky, 1e-10);
    }
  }
}

TEST_CASE("rows merge alike at every vector width") {
  ToyProblem toy = random_toy(15, {90, 500, 40, 9});
  toy.groups_per_strip = 40;
  const ToyAnswer cholesky = solve_toy(toy, by(Method::cholesky));
  for_each_vector_width([&] { CHECK(gap(solve_toy(toy, by(Method::qr)).factor, cholesky.factor) < 1e-11); });
}

TEST_CASE("dependent, unobserved and datum unknowns are held, and their rows are merged on") {
  ToyProblem toy = random_toy(21, {12, 24});
  const std::vector<std::uint32_t> wide = wide_nodes(toy);
  const int twin = toy.first_unknown(wide[0]) + 1;
  const int unobserved = toy.first_unknown(wide[1]) + 1;
  toy.mix_column(twin, 0, 0.3);
  toy.mix_column(unobserved, 0, 0);
  toy.held_nodes = {wide[2], wide[3]};
  for (const Tuning& tuning : {Tuning{}, kTinyPages}) {
    const ToyAnswer found = check_against_dense(toy, 1e-11, tuning);
    CHECK(count_of(found, Pivot::held) == 2);
    CHECK(count_of(found, Pivot::singular) == 2);
    CHECK(found.pivots[twin] == Pivot::singular);
    CHECK(found.pivots[unobserved] == Pivot::singular);
  }
}

TEST_CASE("with fewer rows than unknowns, each node has the rank of its rows") {
  ToyProblem toy = random_toy(22, {6, 6, 2, 12});
  int rank = 0;
  for (ToyProblem::Group& group : toy.groups) {
    group = {0, {group.observations.back()}};
    ToyProblem::Observation& only = group.observations[0];
    only.local.setZero();
    only.nodes.resize(1);
    only.values.conservativeResize(2, toy.widths[only.nodes[0]]);
    rank += std::min<int>(2, toy.widths[only.nodes[0]]);
  }
  REQUIRE(rank < toy.unknowns());
  const ToyAnswer found = check_against_dense(toy, 1e-9);
  CHECK(count_of(found, Pivot::regular) == rank);
  CHECK(found.hat_trace == doctest::Approx(rank).epsilon(1e-9));
}

TEST_CASE("a singular local unknown is held as the passes over the strips hold it") {
  ToyProblem toy = random_toy(23, {12, 40});
  for (std::size_t index = 0; index < toy.groups.size(); index += 3) {
    for (ToyProblem::Observation& observation : toy.groups[index].observations) {
      if (toy.groups[index].free_axes == 7) observation.local.col(2) = 2 * observation.local.col(0);
      if (toy.groups[index].free_axes == 2) observation.local.setZero();
    }
  }
  check_answer(toy, solve_toy(toy, by(Method::qr)), solve_toy(toy, by(Method::cholesky)), 1e-11);
}

TEST_CASE("unknowns that are too weak for Cholesky keep their values and all statistics") {
  ToyProblem toy = random_toy(24, {8, 24});
  // Several, so that some are eliminated after well-determined unknowns of other panels.
  const std::vector<std::uint32_t> wide = wide_nodes(toy);
  for (const std::uint32_t node : wide) toy.mix_column(toy.first_unknown(node) + 1, 1e-8, 1);
  CHECK(count_of(solve_toy(toy, by(Method::cholesky)), Pivot::singular) == std::ssize(wide));
  for (const Tuning& tuning : {Tuning{}, kTinyPages})
    CHECK(count_of(check_against_dense(toy, 1e-6, tuning), Pivot::singular) == 0);
}

TEST_CASE("a singularity that a weak pivot has blurred is still found") {
  // The third column is 1e8 times the difference of the first two, so its pivot is their rounding, magnified.
  const ToyProblem random = random_toy(25, {1, 30, 1, 1});
  Eigen::MatrixXd a(30, 3);
  Eigen::VectorXd b(30);
  for (int row = 0; row < 30; ++row) {
    const ToyProblem::Observation& noise = random.groups[row].observations.back();
    a.row(row) << noise.values(0, 0), noise.values(0, 0) + 1e-8 * noise.values(1, 0), noise.values(1, 0);
    b[row] = noise.residual[0];
  }
  ToyProblem toy = dense_toy(a, b);
  toy.widths = {3};
  for (ToyProblem::Group& group : toy.groups) group.observations[0].nodes = {0};
  const ToyAnswer found = check_against_dense(toy, 1e-6);
  CHECK(found.blurred == 1);
  CHECK(found.pivots == std::vector{Pivot::regular, Pivot::regular, Pivot::singular});
}

TEST_CASE("a heavy row does not swamp the light ones") {
  Eigen::MatrixXd a(4, 3);
  a << 1, 2, 1, 0, 1e9, 1e9, 1, 0, 3, 2, 1, 1;
  const Eigen::VectorXd b = a.col(0) - 2 * a.col(1) + 3 * a.col(2);
  CHECK(gap(solve_toy(dense_toy(a, b), by(Method::qr)).solution, {1, -2, 3}) < 1e-14);
}

TEST_CASE("the bits depend on neither threads, memory nor interruptions") {
  ToyProblem toy = random_toy(31, {70, 420, 14, 9});
  toy.held_nodes = {3, 40};
  for (const std::uint32_t node : wide_nodes(toy)) {
    if (node % 8 == 1) toy.mix_column(toy.first_unknown(node) + 1, 1e-7, 1);
  }
  const ToyAnswer expected = solve_toy(toy, by(Method::qr, 1));
  REQUIRE(expected.widest_front > 4 * 32);
  CHECK(solve_toy(toy, by(Method::qr, 3)) == expected);
  const Tuning paged = {.window_bytes = 1, .cache_bytes = 0};
  CHECK(solve_toy(toy, by(Method::qr), paged) == expected);

  // Each run stops a few polls further on, and the next has other threads and other memory.
  const Scratch scratch;
  int runs = 0;
  for (bool done = false; !done; ++runs) {
    REQUIRE(runs < 1000);
    RunOptions options = by(Method::qr, 1 + runs % 2);
    options.work = scratch / "work";
    options.cancelled = [polls = 1 + runs % 7]() mutable { return --polls < 0; };
    try {
      CHECK(solve_toy(toy, options, runs % 3 == 0 ? Tuning{} : paged) == expected);
      done = true;
    } catch (const Cancelled&) {
    }
  }
  CHECK(runs > 20);
}

void check_certified(const std::string& name, double digits, const Tuning& tuning) {
  const Certified certified(name);
  const Eigen::MatrixXd& a = certified.a;
  const std::vector<double>& values = certified.values;
  const std::vector<double>& sds = certified.sd;
  Eigen::VectorXd b = certified.b;
  const ToyProblem toy = dense_toy(a, b);
  const ToyAnswer found = solve_toy(toy, by(Method::qr), tuning);
  REQUIRE(count_of(found, Pivot::regular) == a.cols());
  for (int j = 0; j < a.cols(); ++j) b -= found.solution[j] * a.col(j);
  const double variance = b.squaredNorm() / static_cast<double>(a.rows() - a.cols());
  for (int j = 0; j < a.cols(); ++j) {
    CAPTURE(j);
    CHECK(-std::log10(std::abs(found.solution[j] / values[j] - 1)) > digits);
    if (sds[j] > 0) CHECK(-std::log10(std::abs(std::sqrt(variance * found.variances[j]) / sds[j] - 1)) > digits);
  }
  CHECK(std::abs(found.hat_trace - a.cols()) < 1e-6);
  CHECK(gap(found.hat, solve_densely(toy, found.pivots).hat) < 1e-6);
}

TEST_CASE("NIST's certified values" * doctest::skip(no_data("nist"))) {
  for (const Tuning& tuning : {Tuning{}, kTinyPages}) {
    CAPTURE(tuning.panel_width);
    check_certified("Filip", 6, tuning);
    check_certified("Longley", 10, tuning);
    check_certified("Wampler1", 8, tuning);
  }
}

}  // namespace
}  // namespace quire::test
