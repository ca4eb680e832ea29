#include <doctest/doctest.h>

#include "engine/simulate/random.h"
#include "quire/solver.h"
#include "tests/linear/linear_cases.h"

namespace quire::test {
namespace {

// The same observations in a Solver and in dense matrices.
struct MirroredProblem {
  std::vector<int> first = {0};
  Eigen::MatrixXd a, lower;
  Eigen::VectorXd b;
  int rows = 0;
  simulation::Random random{5, simulation::Stream::noise};

  explicit MirroredProblem(Solver& solver) {
    for (const int size : {3, 2, 1, 3, 3, 4, 2, 6}) {
      solver.add_block(size);
      first.push_back(first.back() + size);
    }
    constexpr int kRows = 57;
    a.setZero(kRows, first.back());
    lower.setZero(kRows, kRows);
    b.resize(kRows);
    for (std::size_t block = 0; block < 5; ++block) {
      observe(solver, {block, 5}, 3, true);
      observe(solver, {6, block}, 2, block % 2 == 0);
      observe(solver, {block}, 4, false);
    }
    observe(solver, {7, 6}, 5, true);
    observe(solver, {7}, 7, false);
  }

  void observe(Solver& solver, const std::vector<Solver::Block>& blocks, int count, bool correlated) {
    std::vector<Solver::Term> terms;
    for (const Solver::Block block : blocks) {
      terms.push_back({block});
      for (int i = rows; i < rows + count; ++i) {
        for (int j = first[block]; j < first[block + 1]; ++j)
          terms.back().coefficients.push_back(a(i, j) = random.within(1));
      }
    }
    std::vector<double> observed, sigmas, covariance;
    for (int i = rows; i < rows + count; ++i) {
      observed.push_back(b[i] = random.within(1));
      sigmas.push_back(lower(i, i) = 0.5 + random.uniform());
      for (int j = rows; j < i && correlated; ++j) lower(i, j) = random.within(0.5);
    }
    for (int k = 0; k < count * count; ++k)
      covariance.push_back(lower.row(rows + k / count).dot(lower.row(rows + k % count)));
    CHECK((correlated ? solver.add_correlated_observation(terms, observed, covariance)
                      : solver.add_observation(terms, observed, sigmas)) == rows);
    rows += count;
  }
};

void check_mirror(Solver& solver, const MirroredProblem& problem, const Summary& summary) {
  Eigen::MatrixXd w = Eigen::MatrixXd::Identity(problem.rows, problem.rows);
  for (int i = 0; i < problem.rows; ++i) {
    for (int k = std::max(i - 5, 0); k < i; ++k) w.row(i) -= problem.lower(i, k) * w.row(k);
    w.row(i) /= problem.lower(i, i);
  }
  const auto times = [](const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) -> Eigen::MatrixXd {
    return a.lazyProduct(b);
  };
  const DenseAnswer dense(times(w, problem.a), times(w, problem.b));
  const Eigen::MatrixXd qxx = times(dense.inverse_root, dense.inverse_root.transpose());
  const Eigen::MatrixXd p = times(w.transpose(), w);
  const Eigen::MatrixXd qvv =
      times(problem.lower, problem.lower.transpose()) - times(times(problem.a, qxx), problem.a.transpose());
  const Eigen::MatrixXd qp = times(qvv, p), pqp = times(p, qp), v = times(problem.a, dense.x) - problem.b,
                        pv = times(p, v);
  CHECK(summary.vtpv == doctest::Approx(dense.vtpv).epsilon(1e-12));
  CHECK(summary.self_check_passed);
  const std::vector<int>& first = problem.first;
  Eigen::MatrixXd covariance(qxx.rows(), qxx.cols());
  Eigen::VectorXd x(qxx.rows());
  for (std::size_t i = 0; i + 1 < first.size(); ++i) {
    const std::vector<double> values = solver.solution(i);
    std::copy(values.begin(), values.end(), &x[first[i]]);
    for (std::size_t j = 0; j + 1 < first.size(); ++j) {
      const int width = first[j + 1] - first[j];
      int k = 0;
      for (const double value : solver.covariance(i, j))
        covariance(first[i] + k / width, first[j] + k % width) = value, ++k;
    }
  }
  CHECK(relative_error(x, dense.x) < 1e-12);
  CHECK(relative_error(covariance, qxx * dense.vtpv / static_cast<double>(summary.redundancy)) < 1e-11);
  for (int row = 0; row < problem.rows; ++row) {
    const Solver::Residual residual = solver.residual(row);
    CHECK(residual.v == doctest::Approx(v(row, 0)).epsilon(1e-10));
    CHECK(residual.r.value() == doctest::Approx(qp(row, row)).epsilon(1e-10));
    CHECK(residual.w.value() == doctest::Approx(pv(row, 0) / std::sqrt(pqp(row, row))).epsilon(1e-9));
    CHECK(residual.mdb.value() == doctest::Approx(4.132148 / std::sqrt(pqp(row, row))).epsilon(1e-6));
  }
}

TEST_CASE("the Solver equals a dense answer, with correlations and any pair of blocks") {
  for (const Method method : {Method::cholesky, Method::qr}) {
    RunOptions options = test_options();
    options.method = method;
    Solver solver(options);
    const MirroredProblem problem(solver);
    check_mirror(solver, problem, solver.solve());
    CHECK(solver.singularities().empty());
  }
}

TEST_CASE("rows in bulk equal a dense answer, whatever parts of blocks they touch") {
  Solver unused(test_options()), solver(test_options());
  MirroredProblem problem(unused);
  problem.lower = Eigen::MatrixXd(problem.lower.diagonal().asDiagonal());
  for (const int size : {3, 2, 1}) solver.add_block(size);
  CHECK(solver.add_blocks(2, 3) == 3);
  for (const int size : {4, 2, 6}) solver.add_block(size);
  std::vector<std::int64_t> starts = {0}, columns;
  std::vector<double> values, observed, sigmas;
  for (int row = 0; row < problem.rows; ++row) {
    problem.a(row, row % 7) = 0;
    for (auto column = problem.a.cols(); column-- > 0;) {
      if (problem.a(row, column) != 0) columns.push_back(column), values.push_back(problem.a(row, column));
    }
    starts.push_back(std::ssize(columns));
    observed.push_back(problem.b[row]), sigmas.push_back(problem.lower(row, row));
  }
  const auto add = [&](std::size_t first, std::size_t count) {
    return solver.add_rows({std::span(starts).subspan(first, count + 1), columns, values,
                            std::span(observed).subspan(first, count), std::span(sigmas).subspan(first, count)});
  };
  const auto check_refused = [&](auto& entry, auto wrong) {
    const auto right = std::exchange(entry, wrong);
    CHECK_THROWS_AS(add(20, 37), InputError);
    entry = right;
  };
  CHECK(add(0, 20) == 0);
  check_refused(columns.back(), 24);
  check_refused(columns.back(), columns[columns.size() - 2]);
  check_refused(starts.back(), starts.back() + 1);
  check_refused(values.back(), NAN);
  check_refused(observed.back(), INFINITY);
  check_refused(sigmas.back(), 0.0);
  CHECK_THROWS_AS(solver.add_rows({starts, columns, values}), InputError);
  CHECK(add(20, 37) == 20);
  check_mirror(solver, problem, solver.solve());
}

TEST_CASE("a cancelled Solver continues, also in a new object") {
  const Scratch scratch;
  RunOptions options = test_options();
  options.work = scratch.path();
  bool stop = false, armed = true;
  options.on_progress = [&](const Progress& progress) { stop = armed && (stop || progress.task == "refinement"); };
  options.cancelled = [&] { return stop; };
  {
    Solver solver(options);
    const MirroredProblem problem(solver);
    CHECK_THROWS_AS(Solver{options}, InputError);
    CHECK_THROWS_AS(solver.solve(), Cancelled);
  }
  {
    Solver solver(options);
    const MirroredProblem problem(solver);
    CHECK_THROWS_AS(solver.solve(), Cancelled);
    stop = armed = false;
    const Summary summary = solver.solve();
    CHECK(summary.resumed);
    stop = true;
    check_mirror(solver, problem, summary);
  }
  CHECK(std::filesystem::is_empty(scratch.path()));
}

TEST_CASE("a caller's mistakes throw InputError and change nothing") {
  Solver solver(test_options());
  CHECK_THROWS_AS(solver.solve(), InputError);
  CHECK_THROWS_AS(solver.add_block(0), InputError);
  const Solver::Block block = solver.add_block(2);
  CHECK_THROWS_AS(solver.add_observation({{1, {1, 0}}}, {1}, {1}), InputError);
  CHECK_THROWS_AS(solver.add_observation({{block, {1}}}, {1}, {1}), InputError);
  CHECK_THROWS_AS(solver.add_observation({{block, {1, 0}}, {block, {1, 0}}}, {1}, {1}), InputError);
  CHECK_THROWS_AS(solver.add_observation({{block, {1, NAN}}}, {1}, {1}), InputError);
  CHECK_THROWS_AS(solver.add_observation({{block, {1, 0}}}, {1}, {0}), InputError);
  CHECK_THROWS_AS(solver.add_observation({{block, {1, 0}}}, {1}, {}), InputError);
  CHECK_THROWS_AS(solver.add_correlated_observation({{block, {1, 0, 0, 1}}}, {1, 1}, {1, 2, 2, 1}), InputError);
  CHECK_THROWS_AS(solver.add_correlated_observation({{block, {1, 0, 0, 1}}}, {1, 1}, {1, 0, 0.5, 1}), InputError);
  CHECK_THROWS_AS(solver.solution(block), InputError);
  CHECK(solver.add_observation({{block, {2, 0}}}, {3}, {1}) == 0);
  CHECK(solver.solve().redundancy == 0);
  CHECK(solver.solution(block) == std::vector{1.5, 0.0});
  CHECK(solver.cofactors(block, block) == std::vector{0.25, 0.0, 0.0, 0.0});
  REQUIRE(solver.singularities().size() == 1);
  CHECK(solver.singularities()[0].component == 1);
  CHECK(!solver.residual(0).w);
  CHECK_THROWS_AS(solver.covariance(block, block), InputError);
  CHECK_THROWS_AS(solver.residual(1), InputError);
  CHECK_THROWS_AS(solver.solution(1), InputError);
  CHECK_THROWS_AS(solver.add_block(1), InputError);
}

TEST_CASE("the manual's examples run, and print what it says") {
  const Scratch scratch;
  const std::string examples = "'" + (std::filesystem::path(QUIRE_PROGRAM).parent_path() / "tests").string() + "'/";
  const Finished adjusted = run_shell(
      "quire simulate block --images 9 --points 70 -o block && " + examples + "example_1 block out", scratch.path());
  CHECK_MESSAGE(adjusted.status == 0, adjusted.output);
  CHECK(std::filesystem::exists(scratch / "out/points.csv"));
  const std::string manual = read_file(QUIRE_SOURCE_DIR "/docs/library.md");
  for (const char* example : {"example_2", "example_3"}) {
    const Finished ran = run_shell(examples + example, scratch.path());
    CHECK(ran.status == 0);
    CHECK_MESSAGE(manual.find("```text\n" + ran.output + "```") != std::string::npos, ran.output);
  }
}

}  // namespace
}  // namespace quire::test
