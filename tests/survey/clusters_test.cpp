#include <doctest/doctest.h>
#include <fmt/format.h>

#include <atomic>

#include "quire/error.h"
#include "tests/support/dense_reference.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

Options a_priori() {
  Options options = test_options();
  options.sd = SdScale::apriori;
  return options;
}

void check_relative_ellipses(const Survey& survey, const DenseReference& dense) {
  const auto lines = read_csv(survey.out / "relative_ellipses.csv");
  CHECK(lines.size() > 12);
  for (const CsvRecord& line : lines) {
    Eigen::MatrixXd difference = Eigen::MatrixXd::Zero(3, dense.values.size());
    for (int axis = 0; axis < 3; ++axis) {
      for (const auto& [end, sign] : {std::pair("from", -1), {"to", 1}}) {
        const auto column = dense.columns.find("point/" + line.at(end) + "/" + "xyz"[axis]);
        if (column != dense.columns.end()) difference(axis, column->second) = sign;
      }
    }
    const Eigen::MatrixXd q =
        std::pow(dense.sigma0, 2) *
        Eigen::MatrixXd(difference.lazyProduct(dense.cofactors)).lazyProduct(difference.transpose());
    const double a = line("ellipse_a"), b = line("ellipse_b");
    CHECK(std::abs((a * a + b * b) / (q(0, 0) + q(1, 1)) - 1) < 1e-5);
    CHECK(std::abs(a * b / std::sqrt(q(0, 0) * q(1, 1) - q(0, 1) * q(0, 1)) - 1) < 1e-5);
    CHECK(std::abs(line("sd_up") / std::sqrt(q(2, 2)) - 1) < 1e-5);
  }
}

TEST_CASE("angles, azimuths, plumb sights, observed coordinates and their clusters equal the dense solution") {
  for (const FieldOptions& field : {FieldOptions{},
                                    {.correlated = false},
                                    {.axes = "ne"},
                                    {.axes = "sw", .clockwise = false},
                                    {.controlled = false}}) {
    for (const bool paged : {false, true}) {
      INFO(field.axes, " controlled ", field.controlled, " correlated ", field.correlated, " paged ", paged);
      Survey survey(field_book(field));
      Options options = test_options();
      options.outer = "all";
      options.method = paged && field.axes == "ne" ? Method::qr : Method::cholesky;
      TestHooks hooks = paged ? finest_paging() : TestHooks();
      if (paged) hooks.tuning.strip_observations = 2;
      const Summary summary = survey.adjust(options, hooks);
      const DenseReference dense(survey.in, survey.out);
      const DenseReference::Difference difference = dense.compare();
      INFO(difference.where);
      CHECK(difference.size < 2e-6);
      CHECK(summary.observations == dense.rows.size());
      CHECK(summary.datum_defect == (field.controlled ? 0 : 4));
      CHECK(std::abs(summary.sigma0.value() / dense.sigma0 - 1) < 1e-7);
      CHECK(summary.sigma0.value() < 2);
      check_relative_ellipses(survey, dense);
      const Eigen::VectorXd mdb = dense.mdb.array().isNaN().select(0, dense.mdb);
      for (const std::string axis : {"x", "y", "z"}) {
        const double largest = dense.gain.row(dense.columns.at("point/P4/" + axis))
                                   .transpose()
                                   .cwiseProduct(mdb)
                                   .cwiseAbs()
                                   .maxCoeff<Eigen::PropagateNaN>();
        CHECK(std::abs(survey.point("P4")("outer_" + axis) / largest - 1) < 1e-5);
      }
    }
  }
}

TEST_CASE("every pair of axes and sense of angles gives the same survey") {
  Survey usual(field_book({.correlated = false}));
  usual.adjust();
  for (const std::string axes : {"en", "ne", "sw", "ws", "es", "se", "nw", "wn"}) {
    for (const bool clockwise : {true, false}) {
      INFO(axes, " ", clockwise);
      Survey survey(field_book({.axes = axes, .clockwise = clockwise, .correlated = false}));
      CHECK(std::abs(survey.adjust().vtpv - usual.summary.vtpv) < 1e-6);
      const CsvRecord point = survey.point("P4"), expected = usual.point("P4");
      const std::map<char, double> parts = {
          {'e', expected("x")}, {'w', -expected("x")}, {'n', expected("y")}, {'s', -expected("y")}};
      CHECK(std::hypot(point("x") - parts.at(axes[0]), point("y") - parts.at(axes[1])) < 1e-7);
      CHECK(std::abs(point("ellipse_azimuth") -
                     (clockwise ? expected("ellipse_azimuth") : 180 - expected("ellipse_azimuth"))) < 1e-3);
      CHECK(std::abs(read_csv(survey.out / "orientations.csv")[1]("orientation") - (clockwise ? 50 : 310)) < 0.01);
      const char* angle = "angle/P3/P1/from P0";
      CHECK(std::abs(survey.observation(angle)("v") - (clockwise ? 1 : -1) * usual.observation(angle)("v")) < 1e-8);
    }
  }
}

TEST_CASE("a rejected member leaves its cluster as if it had never been there") {
  for (const std::string label : {"a1", "h3", "b2"}) {
    CAPTURE(label);
    Survey spoiled(field_book({.noise = 0.5, .blunders = {{label, 25}}})),
        without(field_book({.noise = 0.5, .without = label}));
    double largest_w = 0;
    spoiled.adjust();
    for (const CsvRecord& row : read_csv(spoiled.out / "other_residuals.csv"))
      largest_w = std::fmax(largest_w, std::abs(row("w")));
    Options options = a_priori();
    options.snoop = true;
    spoiled.adjust(options);
    without.adjust(a_priori());
    const auto rejected = read_csv(spoiled.out / "rejected.csv");
    REQUIRE(rejected.size() == 1);
    CHECK(std::abs(rejected[0]("test") * spoiled.summary.sigma0.value() / largest_w - 1) < 1e-3);
    CHECK(spoiled.summary.redundancy == without.summary.redundancy);
    CHECK(std::abs(spoiled.summary.vtpv - without.summary.vtpv) < 1e-6);
    CHECK(largest_difference(spoiled.out, without.out, "points.csv", {"x", "y", "z", "sd_x", "sd_z"}) < 1e-7);
    CHECK(largest_difference(spoiled.out, without.out, "other_residuals.csv", {"r", "w"}) < 1e-4);
  }
}

TEST_CASE("a fixed point among correlated observations is tested by the true fall of vtpv") {
  Tables tables = field_book();
  Survey freed(tables);
  tables["points.csv"] += "P3,480.03,949.97,52.02,yes\n";
  Survey wrong(tables);
  wrong.adjust();
  CHECK(wrong.found("wrong_control").find("'P3'") != std::string::npos);
  const std::string message = wrong.found("wrong_control");
  const double predicted = std::stod(message.substr(message.find(" to ", message.find("vtpv from")) + 4));
  CHECK(std::abs(predicted / freed.adjust().vtpv - 1) < 2e-3);
}

TEST_CASE("a cluster of hundreds gives the closed form") {
  // The mean of n values with a common correlation ρ has the variance σ²·(1 + (n − 1)·ρ) / n.
  constexpr int kCount = 300;
  Tables tables = {{"points.csv", "point,z,fixed\nA,0,yes\n"},
                   {"height_differences.csv", "label,from,to,height_difference,sigma\n"},
                   {"covariances.csv", "first,second,covariance\n"}};
  for (int i = 0; i < kCount; ++i) {
    tables["height_differences.csv"] += fmt::format("h{},A,B,{},2mm\n", i, i % 2 == 0 ? 1.001 : 0.999);
    for (int j = 0; j < i; ++j) tables["covariances.csv"] += fmt::format("h{},h{},1.2e-6\n", i, j);
  }
  Survey survey(tables);
  TestHooks hooks = finest_paging();
  hooks.tuning.strip_observations = 16;
  CHECK(std::abs(survey.adjust(a_priori(), hooks).vtpv - kCount * 0.25 / 0.7) < 1e-7);
  CHECK(std::abs(survey.point("B")("z") - 1) < 1e-12);
  CHECK(std::abs(survey.point("B")("sd_z") - 0.002 * std::sqrt((1 + (kCount - 1) * 0.3) / kCount)) < 1e-11);
  append_to_file(survey.in / "covariances.csv", "h3,h2,1e-6\n");
  CHECK(survey.refusal().find("covariances.csv:44852: this pair has a covariance already") != std::string::npos);
}

TEST_CASE("a survey that is stopped at any point continues to the same tables and report") {
  Survey whole(field_book({.noise = 0.5, .blunders = {{"h3", 25}}}));
  Options options = test_options();
  options.snoop = true;
  options.checkpoint_every = 0;
  TestHooks hooks = finest_paging();
  hooks.tuning.strip_observations = 8;
  whole.adjust(options, hooks);
  int stops = 0;
  for (int patience = 5;; patience += 7, ++stops) {
    std::atomic polls = 0;
    options.cancelled = [&] { return ++polls > patience; };
    try {
      run_adjustment(whole.in, whole.scratch / "again", options, hooks);
      break;
    } catch (const Cancelled&) {
      REQUIRE(stops < 500);
    }
  }
  CHECK(stops > 3);
  CHECK(tables_in(whole.scratch / "again") == tables_in(whole.out));
  const auto listings = [](const std::filesystem::path& out) {
    const std::string report = read_file(out / "report.txt");
    return report.substr(0, report.find("Groups of observations"));
  };
  CHECK(listings(whole.scratch / "again") == listings(whole.out));
}

TEST_CASE("covariances in points.csv count, and impossible ones are refused") {
  Survey survey({{"points.csv", "point,x,y,sigma_x,sigma_y,cov_xy\nA,0,0,10mm,0.02,1e-4\n"},
                 {"polar.csv", "from,to,horizontal_distance,sigma_horizontal_distance\nA,B,100,0.002\n"},
                 {"azimuths.csv", "from,to,azimuth,sigma\nA,B,0,0\n"}});
  survey.adjust();
  CHECK(std::abs(survey.point("B")("cov_xy") - 1e-4) < 1e-9);
  CHECK(std::abs(survey.point("B")("sd_y") - std::hypot(0.02, 0.002)) < 1e-9);
  write_file(survey.in / "points.csv", "point,x,y,sigma_x,sigma_y,cov_xy\nA,0,0,0.01,0.02,3e-4\n");
  CHECK(survey.refusal().find("points.csv:2: the covariance is not positive definite") != std::string::npos);
}

TEST_CASE("a held observation gives the solution under the exact constraint") {
  for (const auto& [table, row, name] : {std::tuple("azimuths.csv", "P1,P2,8.131,", "azimuth/P1/P2/"),
                                         {"distances.csv", "P3,P4,127.6,", "distance/P3/P4/"}}) {
    Tables tables = field_book();
    tables.try_emplace(table, "from,to,distance,sigma\n");
    tables[table] += row;
    Survey loose(tables), held(tables);
    append_to_file(loose.in / table, "0.002\n");
    append_to_file(held.in / table, "0\n");
    loose.adjust();
    const DenseReference dense(loose.in, loose.out);
    const int i = dense.rows.at(name);
    const Eigen::VectorXd pull = dense.cofactors.lazyProduct(dense.design.row(i).transpose());
    const double variance = dense.design.row(i).dot(pull);
    for (const Loss::Kind loss : {Loss::Kind::cauchy, Loss::Kind::squared}) {
      Options options = a_priori();
      options.loss = {loss, 2};
      CHECK(held.adjust(options).converged);
      CHECK(std::abs(held.observation(name)("v")) < 1e-7);
    }
    CHECK(held.summary.redundancy == loose.summary.redundancy);
    CHECK(std::abs(held.summary.vtpv / (loose.summary.vtpv + dense.v[i] * dense.v[i] / variance) - 1) < 1e-4);
    CHECK(held.observation(name)("sigma") == 0);
    for (const std::string axis : {"x", "y"}) {
      const int j = dense.columns.at("point/P4/" + axis);
      CHECK(std::abs(held.point("P4")(axis) - (dense.values[j] - pull[j] * dense.v[i] / variance)) < 2e-7);
      CHECK(std::abs(held.point("P4")("sd_" + axis) / std::sqrt(dense.cofactors(j, j) - pull[j] * pull[j] / variance) -
                     1) < 2e-5);
    }
  }
}

TEST_CASE("a held bearing orients a long traverse, and is refused between fixed points") {
  Tables tables = {
      {"points.csv", "point,x,y,fixed\n0,500000,5000000,yes\n"},
      {"azimuths.csv", "from,to,azimuth,sigma\n0,1,45,0\n"},
      {"polar.csv",
       "from,backsight,to,direction,sigma_direction,horizontal_distance,sigma_horizontal_distance\n0,,1,,,200,2mm\n"}};
  for (int i = 1; i < 100; ++i) tables["polar.csv"] += fmt::format("{},{},{},180,2\",200,2mm\n", i, i - 1, i + 1);
  Survey survey(tables);
  CHECK(survey.adjust().singularities == 0);
  const double across = 200 * 2 / 206264.806 * std::sqrt(99 * 100 * 199 / 6.0);
  CHECK(std::abs(survey.point("100")("ellipse_a") / across - 1) < 1e-4);
  append_to_file(survey.in / "points.csv", "1,500141.421,5000141.421,yes\n");
  CHECK(survey.refusal().find("azimuths.csv:2: the azimuth from '0' to '1' is held") != std::string::npos);
}

}  // namespace
}  // namespace quire::test
