#include <cblas.h>
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "engine/simulate/random.h"
#include "tests/linear/linear_cases.h"
#include "tests/support/certified.h"

namespace quire::test {
namespace {

RunOptions with_method(Method method) {
  RunOptions options = test_options();
  options.method = method;
  return options;
}

void check_against_dense(const LinearCase& problem, const DenseAnswer& dense, const Eigen::MatrixXd& whitened,
                         const std::filesystem::path& out, const Summary& summary, double tolerance) {
  const auto m = static_cast<int>(whitened.rows());
  const auto n = static_cast<int>(whitened.cols());
  Eigen::MatrixXd q = whitened;
  cblas_dtrmm(CblasColMajor, CblasRight, CblasUpper, CblasNoTrans, CblasNonUnit, m, n, 1, dense.inverse_root.data(), n,
              q.data(), m);
  Eigen::VectorXd r(m), v = problem.b, sd(n);
  for (int i = 0; i < m; ++i) r[i] = 1 - cblas_ddot(n, &q(i, 0), m, &q(i, 0), m);
  for (int j = 0; j < n; ++j) sd[j] = std::sqrt(dense.vtpv / (m - n)) * cblas_dnrm2(n, &dense.inverse_root(j, 0), n);
  cblas_dgemv(CblasColMajor, CblasNoTrans, m, n, 1, problem.a.data(), m, dense.x.data(), 1, -1, v.data(), 1);

  const auto unknowns = read_csv(out / "unknowns.csv");
  const auto rows = read_csv(out / "residuals.csv");
  CHECK(summary.self_check_passed);
  CHECK(summary.redundancy == m - n);
  CHECK(summary.vtpv == doctest::Approx(dense.vtpv).epsilon(1e-10));
  CHECK(relative_error(column_of(unknowns, "value"), dense.x) < 1e-11);
  CHECK(relative_error(column_of(unknowns, "sd"), sd) < tolerance);
  CHECK(relative_error(column_of(rows, "v"), v) < 1e-9);
  CHECK(relative_error(column_of(rows, "r"), r) < tolerance);
  for (int i = 0; i < m; i += 7) {
    const double sigma = problem.sigmas.size() > 0 ? problem.sigmas[i] : 1;
    CHECK(std::isnan(rows[i]("w")) == (r[i] < 1e-6));
    if (r[i] < 0.01) continue;
    CHECK(rows[i]("w") == doctest::Approx(v[i] / (sigma * std::sqrt(r[i]))).epsilon(1e-6));
    CHECK(rows[i]("mdb") == doctest::Approx(4.132148 * sigma / std::sqrt(r[i])).epsilon(1e-6));
  }
}

// Points of one to three columns, cameras of five, one column in every row, and an empty row.
LinearCase block_case() {
  simulation::Random random(3, simulation::Stream::noise);
  LinearCase problem{Eigen::MatrixXd::Zero(181, 81), Eigen::VectorXd(181), Eigen::VectorXd(181)};
  for (int row = 0, first = 21; row < 180; first += row / 6 % 3 + 1, row += 6) {
    for (int i = 0; i < 6; ++i) {
      problem.a(row + i, 0) = random.within(1);
      for (int j = 0; j < 5; ++j) problem.a(row + i, 1 + 5 * ((row / 6 + i / 2) % 4) + j) = random.within(1);
      for (int j = 0; j <= row / 6 % 3; ++j) problem.a(row + i, first + j) = random.within(1);
    }
  }
  for (double& value : problem.b) value = random.within(5);
  for (double& sigma : problem.sigmas) sigma = 0.5 + random.uniform();
  return problem;
}

TEST_CASE("solve equals a dense QR, however it is paged") {
  const Scratch scratch;
  const LinearCase problem = block_case();
  const MatrixFiles files = problem.write(scratch.path());
  const Eigen::MatrixXd whitened = problem.sigmas.cwiseInverse().asDiagonal() * problem.a;
  const DenseAnswer dense(whitened, problem.b.cwiseQuotient(problem.sigmas));
  for (const Method method : {Method::cholesky, Method::qr}) {
    for (const TestHooks& hooks : {TestHooks(), finest_paging()}) {
      const Summary summary = solve_matrices(files, scratch / "out", with_method(method), hooks);
      check_against_dense(problem, dense, whitened, scratch / "out", summary, 1e-9);
      CHECK(summary.warnings == 0);
      const bool eliminated =
          read_file(scratch / "out/summary.json").find("\"eliminated_unknowns\": 60") != std::string::npos;
      CHECK(eliminated == (method == Method::cholesky));
    }
  }
}

TEST_CASE("well1033 and illc1033 equal a dense QR by both methods" * doctest::skip(no_data("matrices"))) {
  for (const std::string name : {"well1033", "illc1033"}) {
    const Scratch scratch;
    const MatrixFiles files{data_folder() / "matrices" / (name + ".mtx"),
                            data_folder() / "matrices" / (name + "_rhs1.mtx")};
    const LinearCase problem{read_dense(files.matrix), read_dense(files.right)};
    const DenseAnswer dense(problem.a, problem.b);
    for (const Method method : {Method::cholesky, Method::qr}) {
      const Summary summary = solve_matrices(files, scratch / "out", with_method(method));
      check_against_dense(problem, dense, problem.a, scratch / "out", summary, method == Method::qr ? 1e-9 : 1e-7);
    }
  }
}

MatrixFiles write_certified(const Certified& certified, const Scratch& scratch) {
  return LinearCase{certified.a, certified.b}.write(scratch.path());
}

TEST_CASE("QR gives NIST's certified values" * doctest::skip(no_data("nist"))) {
  for (const auto& [name, tolerance] :
       std::map<std::string, double>{{"Filip", 1e-6}, {"Longley", 1e-10}, {"Wampler1", 1e-8}}) {
    const Scratch scratch;
    const Certified certified(name);
    const Summary summary =
        solve_matrices(write_certified(certified, scratch), scratch / "out", with_method(Method::qr));
    const auto unknowns = read_csv(scratch / "out/unknowns.csv");
    CHECK(summary.self_check_passed);
    REQUIRE(unknowns.size() == certified.values.size());
    for (std::size_t j = 0; j < unknowns.size(); ++j) {
      CHECK(std::abs(unknowns[j]("value") / certified.values[j] - 1) < tolerance);
      CHECK(std::abs(unknowns[j]("sd") - certified.sd[j]) < tolerance * (certified.sd[j] > 0 ? certified.sd[j] : 1));
    }
  }
}

TEST_CASE("normal equations that cannot hold Filip suggest QR" * doctest::skip(no_data("nist"))) {
  const Scratch scratch;
  solve_matrices(write_certified(Certified("Filip"), scratch), scratch / "out", test_options());
  CHECK(read_file(scratch / "out/warnings.csv").find("--method qr") != std::string::npos);
}

TEST_CASE("lost digits that no pivot shows are reported at every quality") {
  constexpr int kOrder = 20;
  const Scratch scratch;
  LinearCase problem;
  problem.a = Eigen::MatrixXd::Zero(kOrder + 1, kOrder);  // Its inverse has entries of 2¹⁸, and yet every pivot is 1.
  problem.a.triangularView<Eigen::StrictlyUpper>().setConstant(-1);
  problem.a.diagonal().setOnes();
  problem.a.row(kOrder) = problem.a.row(0);
  problem.b = Eigen::VectorXd::LinSpaced(kOrder + 1, 0, 1);
  for (const Quality quality : {Quality::none, Quality::reliability}) {
    RunOptions options = test_options();
    options.quality = quality;
    solve_matrices(problem.write(scratch.path()), scratch / "out", options);
    CHECK(read_file(scratch / "out/warnings.csv").find("about 11 of 16 digits") != std::string::npos);
  }
}

TEST_CASE("duplicates are summed, and empty and dependent columns are named") {
  const Scratch scratch;
  write_file(
      scratch / "A.mtx",
      "%%MatrixMarket matrix coordinate integer general\n4 3 7\n1 1 3\n2 1 1\n3 1 1\n1 3 2\n2 3 2\n3 3 2\n1 1 -2\n");
  write_file(scratch / "b.mtx", "%%MatrixMarket matrix array real general\n4 1\n1\n2\n6\n5\n");
  for (const Method method : {Method::cholesky, Method::qr}) {
    const Summary summary =
        solve_matrices({scratch / "A.mtx", scratch / "b.mtx"}, scratch / "out", with_method(method));
    CHECK(summary.singularities == 2);
    CHECK(summary.redundancy == 3);
    CHECK(summary.self_check_passed);
    CHECK(summary.vtpv == doctest::Approx(4 + 1 + 9 + 25));
    const auto unknowns = read_csv(scratch / "out/unknowns.csv");
    CHECK(unknowns[0]("value") + 2 * unknowns[2]("value") == doctest::Approx(3));
    CHECK(std::isnan(unknowns[1]("sd")));
    auto held = read_csv_by(scratch / "out/singularities.csv", {"object", "id"});
    CHECK(held.size() == 2);
    CHECK(held["unknown/2"]["cause"].starts_with("not observed"));
    CHECK(read_csv(scratch / "out/residuals.csv")[3]("r") == 1);
  }
}

TEST_CASE("lower qualities leave their figures empty, and kept work gives the rest") {
  const Scratch scratch;
  const MatrixFiles files = block_case().write(scratch.path());
  RunOptions options = test_options();
  solve_matrices(files, scratch / "whole", options);
  options.keep_work = true;
  for (const Quality quality : {Quality::none, Quality::precision, Quality::reliability}) {
    options.quality = quality;
    CHECK(solve_matrices(files, scratch / "out", options).resumed == (quality != Quality::none));
    CHECK(std::isnan(read_csv(scratch / "out/unknowns.csv")[30]("sd")) == (quality == Quality::none));
    CHECK(std::isnan(read_csv(scratch / "out/residuals.csv")[0]("r")) == (quality != Quality::reliability));
  }
  CHECK(tables_in(scratch / "out") == tables_in(scratch / "whole"));
}

TEST_CASE("solve stopped in every task ends with the same bits") {
  constexpr int kSide = 70;
  const Scratch scratch;
  std::string a = "1 1 1\n", b = "0\n";
  int rows = 1;
  for (int point = 0; point < kSide * kSide; ++point) {
    for (const int other : {(point + 1) % kSide != 0 ? point + 1 : kSide * kSide, point + kSide}) {
      if (other >= kSide * kSide) continue;
      a += fmt::format("{0} {1} -1\n{0} {2} 1\n", ++rows, point + 1, other + 1);
      b += fmt::format("{}\n", std::sin(rows));
    }
  }
  const MatrixFiles files{scratch / "A.mtx", scratch / "b.mtx"};
  write_file(files.matrix, fmt::format("%%MatrixMarket matrix coordinate real general\n{} {} {}\n{}", rows,
                                       kSide * kSide, 2 * rows - 1, a));
  write_file(files.right, fmt::format("%%MatrixMarket matrix array real general\n{} 1\n{}", rows, b));
  RunOptions options = test_options();
  TestHooks hooks;
  hooks.tuning.batch_strips = 2;
  CHECK(solve_matrices(files, scratch / "whole", options, hooks).self_check_passed);
  options.threads = 1;
  Summary summary;
  CHECK(stop_in_every_task(options, [&] { summary = solve_matrices(files, scratch / "out", options, hooks); }).size() >=
        15);
  CHECK(summary.resumed);
  CHECK(tables_in(scratch / "out") == tables_in(scratch / "whole"));
}

TEST_CASE("bad matrices give exit 2 with line and cause") {
  const Scratch scratch;
  const std::string banner = "%%MatrixMarket matrix coordinate real general\n";
  write_file(scratch / "b.mtx", banner + "2 1 2\n1 1 1\n2 1 -1\n");
  const auto refuses = [&](const std::string& matrix, const std::string& more, const std::string& cause) {
    write_file(scratch / "A.mtx", matrix);
    const Finished finished = run_shell("quire solve A.mtx b.mtx -o out " + more, scratch.path());
    CHECK(finished.status == 2);
    CHECK_MESSAGE(finished.output.find(cause) != std::string::npos, finished.output);
    CHECK(!std::filesystem::exists(scratch / "out"));
  };
  refuses(banner + "3 1 1\n1 1 1\n", "", "b.mtx:2: the size is 2 by 1, but A.mtx has 3 rows");
  refuses(banner + "2 1 1\n1 2 1\n", "", "A.mtx:3: the column is");
  refuses(banner + "2 1 2\n1 1 1\n", "", "A.mtx:3: the file ends after 1 of the 2 entries");
  refuses("%%MatrixMarket matrix coordinate complex general\n2 1 1\n1 1 1 0\n", "", "A.mtx:1: the values are complex");
  refuses(banner + "2 1 1\n1 1 1\n", "--sigmas b.mtx", "b.mtx:4: the sigma is -1");
  refuses(banner + "2 1 1\n1 1 1\n", "--sigmas A.mtx", "row 2 has no sigma");
  refuses(banner + "2 1 3\n1 1 1\n1 1 1\n2 1 1\n", "--sigmas A.mtx", "row 1 has 2 sigmas");
  refuses(banner + "2 1 1\n1 1 1e200\n", "", "too large to be squared");
}

}  // namespace
}  // namespace quire::test
