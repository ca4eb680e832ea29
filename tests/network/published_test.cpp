// Published results of DBAT (Börlin and Grussenmeyer), a metrology report shipped with JAiCov, Ceres and COLMAP.
#include <doctest/doctest.h>

#include <algorithm>
#include <cmath>

#include "tests/support/results.h"

namespace quire::test {
namespace {

double last_printed_digit(const std::string& text) {
  const std::size_t exponent = text.find_first_of("eE");
  const std::size_t point = text.find('.');
  const int decimals = point == std::string::npos ? 0 : static_cast<int>(std::min(exponent, text.size()) - point - 1);
  return std::pow(10.0, (exponent == std::string::npos ? 0 : std::stoi(text.substr(exponent + 1))) - decimals);
}

// Half a unit of the last printed digit, and a little for a value that lies on the boundary.
void check_printed(double value, const std::string& printed, double units = 0.51) {
  INFO(value, " was printed as ", printed);
  CHECK(std::abs(value - std::stod(printed)) <= units * last_printed_digit(printed));
}

void check_counts(const Summary& summary, int observations, int unknowns, int defect, int redundancy,
                  const std::string& sigma0) {
  CHECK(summary.converged);
  CHECK(summary.observations == observations);
  CHECK(summary.unknowns == unknowns);
  CHECK(summary.datum_defect == defect);
  CHECK(summary.redundancy == redundancy);
  CHECK(summary.redundancy_sum.value() == doctest::Approx(redundancy).epsilon(1e-8));
  check_printed(summary.sigma0.value(), sigma0);
}

void check_images(const std::string& name, const std::filesystem::path& out) {
  const auto images = read_csv_by(out / "images.csv", {"image"});
  for (const CsvRecord& published : read_csv(data_folder() / name / "published/images.csv")) {
    for (const auto& [column, text] : published) {
      if (column == "image") continue;
      const std::string place = published.at("image") + ", " + column;
      INFO("image ", place);
      const double value = images.at(published.at("image"))(column);
      const bool angle = column == "omega" || column == "phi" || column == "kappa";
      // The values are printed to as little as a millionth of their sd, where the last digit depends on when the
      // publishing program stopped iterating. It may differ by one.
      check_printed(angle ? published(column) + std::remainder(value - published(column), 360) : value, text,
                    column.starts_with("sd_") ? 0.51 : 1);
    }
  }
}

void check_largest(const std::vector<CsvRecord>& points, const std::string& column, const std::string& id,
                   const std::string& printed) {
  REQUIRE(std::none_of(points.begin(), points.end(), [&](const CsvRecord& row) { return std::isnan(row(column)); }));
  const auto largest = std::max_element(points.begin(), points.end(),
                                        [&](const CsvRecord& a, const CsvRecord& b) { return a(column) < b(column); });
  CHECK(largest->at("point") == id);
  check_printed((*largest)(column), printed);
}

// The project as it is, or with no start values for its images.
std::filesystem::path project(const std::string& name, bool started, const Scratch& folder) {
  if (started) return data_folder() / name;
  for (const char* table : {"cameras.csv", "points.csv", "observations.csv"})
    write_file(folder / "in" / table, read_file(data_folder() / name / table));
  std::string images = "image,camera\n";
  for (const CsvRecord& row : read_csv(data_folder() / name / "images.csv"))
    images += row.at("image") + "," + row.at("camera") + "\n";
  write_file(folder / "in/images.csv", images);
  return folder / "in";
}

TEST_CASE("camcal, with and without start values" * doctest::skip(no_data("camcal"))) {
  for (const bool started : {true, false}) {
    const Scratch folder;
    check_counts(run_adjustment(project("camcal", started, folder), folder / "out"), 4148, 423, 0, 3725, "1.6148");
    check_images("camcal", folder / "out");
    const CsvRecord camera = read_csv(folder / "out/cameras.csv").at(0);
    for (const auto& [column, printed] : {std::pair("c", "7.456995"),
                                          {"sd_c", "0.00105"},
                                          {"k1", "4.58861e-3"},
                                          {"sd_k1", "2.21e-5"},
                                          {"b1", "3.89598e-4"},
                                          {"sd_b1", "2.08e-5"}}) {
      check_printed(camera(column), printed);
    }
    check_printed(read_csv_by(folder / "out/correlations.csv", {"first", "second"}).at("k2/k3")("correlation"),
                  "-0.979");
    const CsvRecord point = read_csv_by(folder / "out/points.csv", {"point"}).at("90");
    for (const auto& [column, printed] : {std::pair("sd_x", "5.0e-5"), {"sd_y", "5.3e-5"}, {"sd_z", "8.5e-5"}})
      check_printed(point(column), printed);
  }
}

TEST_CASE("strasbourg, with and without start values" * doctest::skip(no_data("strasbourg"))) {
  for (const bool started : {true, false}) {
    const Scratch folder;
    check_counts(run_adjustment(project("strasbourg", started, folder), folder / "out"), 2434, 1173, 0, 1261, "1.1786");
    check_images("strasbourg", folder / "out");
    const auto points = read_csv(folder / "out/points.csv");
    check_largest(points, "sd_x", "65265", "0.18");
    check_largest(points, "sd_y", "65297", "0.095");
    check_largest(points, "sd_z", "65561", "0.61");
    check_printed(read_csv_by(folder / "out/check_points.csv", {"point"}).at("351")("distance"), "0.488");
  }
}

TEST_CASE("roma" * doctest::skip(no_data("roma"))) {
  const Scratch out;
  check_counts(run_adjustment(data_folder() / "roma", out.path()), 181122, 79321, 0, 101801, "0.582769");
  check_images("roma", out.path());
  const CsvRecord camera = read_csv(out / "cameras.csv").at(0);
  for (const auto& [column, printed] :
       {std::pair("c", "24.542500"), {"sd_c", "0.00254"}, {"k1", "2.21523e-4"}, {"sd_k1", "2.54e-7"}})
    check_printed(camera(column), printed);
  const auto points = read_csv(out / "points.csv");
  check_largest(points, "sd_x", "11778", "0.092");
  check_largest(points, "sd_y", "33362", "0.21");
  check_largest(points, "sd_z", "5016", "0.14");
  int pairs = 0;
  for (const CsvRecord& point : points) {
    for (const std::string axes : {"xy", "xz", "yz"})
      pairs += std::abs(point("cov_" + axes)) > 0.95 * point("sd_" + axes.substr(0, 1)) * point("sd_" + axes.substr(1));
  }
  CHECK(pairs == 11383);
}

TEST_CASE("industrial: a free network with every residual, redundancy number, test value and sd" *
          doctest::skip(no_data("industrial"))) {
  const Scratch out;
  const Summary summary = run_adjustment(data_folder() / "industrial", out.path());
  check_counts(summary, 19945, 1147, 6, 18804, "0.81");
  const CsvRecord camera = read_csv(out / "cameras.csv").at(0);
  for (const auto& [column, printed] : {std::pair("c", "28.78507"),
                                        {"sd_c", "2.513178e-4"},
                                        {"x0", "1.734892e-2"},
                                        {"sd_x0", "3.441658e-4"},
                                        {"k1", "-1.096069e-4"},
                                        {"sd_k1", "2.978787e-8"}}) {
    check_printed(camera(column), printed);
  }
  check_printed(read_csv_by(out / "correlations.csv", {"first", "second"}).at("x0/p1")("correlation"), "0.939");
  const auto points = read_csv_by(out / "points.csv", {"point"});
  for (const CsvRecord& published : read_csv(data_folder() / "industrial/published/points.csv")) {
    for (const char* column : {"sd_x", "sd_y", "sd_z"})
      check_printed(points.at(published.at("point"))(column), published.at(column));
  }
  const auto residuals = read_csv_by(out / "residuals.csv", {"image", "point"});
  for (const CsvRecord& published : read_csv(data_folder() / "industrial/published/residuals.csv")) {
    const CsvRecord& ours = residuals.at(published.at("image") + "/" + published.at("point"));
    for (const std::string axis : {"_x", "_y"}) {
      check_printed(ours("v" + axis), published.at("v" + axis));
      check_printed(ours("r" + axis), published.at("r" + axis));
      check_printed(std::abs(ours("w" + axis)) / summary.sigma0.value(), published.at("test" + axis));
    }
  }
}

TEST_CASE("BAL files end at Ceres's minimum or below" * doctest::skip(no_data("bal"))) {
  for (const auto& [file, start, end] : {std::tuple("problem-49-7776-pre.txt", 1701824.9, 26688.6),
                                         {"problem-21-11315-pre.txt.bz2", 8826478.6, 60757.3}}) {
    const Scratch out;
    const Summary summary = run_adjustment(data_folder() / "bal" / file, out.path());
    CHECK(summary.converged);
    CHECK(summary.self_check_passed);
    CHECK(summary.datum_defect == 7);
    CHECK(summary.vtpv_start == doctest::Approx(start).epsilon(1e-7));
    CHECK(summary.vtpv < end * 1.001);
  }
}

TEST_CASE("COLMAP models reach COLMAP's minimum with its number of unknowns" * doctest::skip(no_data("colmap"))) {
  for (const auto& [name, vtpv, unknowns] : {std::tuple("sceaux", 23618.3, 23647),
                                             {"crane", 11675.8, 6409},
                                             {"orbit", 110693.7, 20094},
                                             {"frames", 2197.9, 6064}}) {
    const Scratch folder;
    const Summary summary = run_adjustment(data_folder() / "colmap" / name, folder / "out");
    CHECK(summary.converged);
    CHECK(summary.self_check_passed);
    CHECK(summary.vtpv == doctest::Approx(vtpv).epsilon(0.001));
    CHECK(summary.unknowns - summary.datum_defect == unknowns);
    Options as_they_stand = test_options();
    as_they_stand.max_iterations = 0;
    as_they_stand.quality = Quality::none;
    const Summary again = run_adjustment(folder / "out/model", folder / "again", as_they_stand);
    CHECK(again.converged);
    CHECK(again.vtpv == doctest::Approx(summary.vtpv).epsilon(1e-8));
  }
}

}  // namespace
}  // namespace quire::test
