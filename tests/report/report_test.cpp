#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <sstream>

#include "engine/output/report/simple_report.h"
#include "engine/statistics/verdict.h"
#include "tests/report/report_text.h"
#include "tests/support/hybrid_network.h"
#include "tests/support/mentions.h"
#include "tests/support/results.h"

namespace quire {
namespace {

using namespace quire::test;

constexpr const char* kMarkupId = "<script>alert('&amp;')</script>";

// A block with blunders, and a point of one ray whose id is markup.
void write_troubled_block(const std::filesystem::path& folder) {
  SimulateOptions options;
  options.points = 600;
  options.self_calibrate = true;
  options.blunders = 0.005;
  simulate(options, folder);
  CsvRecord ray = read_csv(folder / "observations.csv").at(0);
  ray["point"] = kMarkupId;
  append_row(folder / "observations.csv", ray);
}

TEST_CASE("the report's lists and sums are those of the result tables") {
  const Scratch scratch;
  write_troubled_block(scratch / "in");
  const Summary summary = run_adjustment(scratch / "in", scratch / "out");
  const std::string text = read_file(scratch / "out/report.txt");

  std::vector<double> tests;
  std::map<std::string, double> worst_of_point;
  const auto add_test = [&](const std::string& point, double w) {
    tests.push_back(std::abs(w) / *summary.sigma0);
    worst_of_point[point] = std::max(worst_of_point[point], tests.back());
  };
  std::map<std::string, std::array<double, 2>> images;
  for (const CsvRecord& ray : read_csv(scratch / "out/residuals.csv")) {
    for (const std::string axis : {"x", "y"}) {
      if (ray("r_" + axis) < 1e-3 && ray.at("w_" + axis).empty()) continue;  // Nothing checks it.
      add_test(ray.at("point"), ray("w_" + axis));
    }
    images[ray.at("image")][0] += 2;
    images[ray.at("image")][1] += ray("v_x") * ray("v_x") + ray("v_y") * ray("v_y");
  }
  const std::vector<CsvRecord> others = read_csv(scratch / "out/other_residuals.csv");
  for (const CsvRecord& other : others) add_test(other.at("id"), other("w"));
  REQUIRE(std::none_of(tests.begin(), tests.end(), [](double test) { return std::isnan(test); }));
  std::vector<double> ranked;
  ranked.reserve(worst_of_point.size());
  for (const auto& [point, test] : worst_of_point) ranked.push_back(test);
  std::sort(ranked.rbegin(), ranked.rend());
  const auto worst = rows_under(text, "Worst observations");
  REQUIRE(worst.size() == 40);
  for (std::size_t i = 0; i < worst.size(); ++i) CHECK(worst[i].rbegin()[2] == fmt::format("{:.2f}", ranked[i]));
  const auto failed = std::count_if(tests.begin(), tests.end(), [](double test) { return test > 3.2905267; });
  CHECK(mentions(text, fmt::format("The outlier test fails for {} of", failed)));

  for (const auto& row : rows_under(text, "Weakest images")) {
    const auto [scalars, squares] = images.at(row[0]);
    CHECK(std::stod(row[1]) == scalars / 2);
    CHECK(std::abs(std::stod(row[2]) / std::sqrt(squares / scalars) - 1) < 0.005);
  }

  const std::vector<CsvRecord> points = read_csv(scratch / "out/points.csv");
  const auto precision = rows_under(text, "Precision of the points");
  REQUIRE(precision.size() == 3);
  for (const auto& row : precision) {
    std::vector<std::pair<double, std::string>> sd;
    for (const CsvRecord& point : points) {
      if (point("sd_" + row[0]) > 0) sd.emplace_back(point("sd_" + row[0]), point.at("point"));
    }
    REQUIRE(sd.size() + 1 >= points.size());  // Only the point of one ray may lack it.
    std::sort(sd.begin(), sd.end());
    CHECK(std::stoul(row[1]) == sd.size());
    const double last_digit = std::pow(10, std::floor(std::log10(std::stod(row[2]))) - 1);
    const double median = sd[(sd.size() - 1) / 2].first;
    CHECK(std::abs(std::stod(row[2]) - median) <= 0.01 * median + last_digit / 2);
    CHECK(row[5] == sd.back().second);
  }

  const auto control = read_csv_by(scratch / "out/other_residuals.csv", {"id", "component"});
  const auto listed = rows_under(text, "Control points");
  CHECK(3 * listed.size() == control.size());
  for (const auto& row : listed)
    CHECK(std::abs(std::stod(row[3]) - control.at(row[0] + "/z")("v")) <=
          0.5 * std::pow(0.1, row[3].size() - row[3].find('.') - 1));

  CHECK(rows_under(text, "Singularities")[0][1] == kMarkupId);
  CHECK_FALSE(mentions(read_file(scratch / "out/report.html"), kMarkupId));
}

TEST_CASE("sections that do not apply are left out") {
  const Scratch scratch;
  Options options = test_options();
  std::vector<const char*> present, absent;
  SUBCASE("without statistics") {
    simulate(small_block(), scratch / "in");
    options.quality = Quality::none;
    present = {"Precision was not computed", ">Plan<", "|v| / sigma", "Residuals over the sensor"};
    absent = {"Weakest points", "error ellipses", "Redundancy numbers", "Rotational elements"};
  }
  SUBCASE("levelling without redundancy") {
    std::filesystem::create_directories(scratch / "in");
    write_file(scratch / "in/points.csv", "point,z,sigma_z\nA,10,0\n");
    write_file(scratch / "in/height_differences.csv", "from,to,height_difference,sigma\nA,B,1,0.001\nB,C,2,0.001\n");
    present = {"without redundancy nothing checks", "Control points"};
    absent = {">Plan<", "Cameras", "Worst observations", "Δ x"};
  }
  SUBCASE("a terrestrial survey") {
    write_hybrid_network(scratch / "in");
    options.variance_components = true;
    present = {"measured line", "error ellipses", "Sigma factor", "Control points"};
    absent = {"Cameras", "Rays per point", "Islands"};
  }
  SUBCASE("a rotating body") {
    simulate({"phobos"}, scratch / "in");
    present = {"east longitude", "Rotational elements", "Correlations"};
    absent = {">Plan<"};
  }
  SUBCASE("islands") {
    SimulateOptions islands;
    islands.images = 300, islands.islands = 50, islands.points = 5000, islands.datum = "free";
    simulate(islands, scratch / "in");
    present = {"the largest of 50", "point (1 in 2)", "geometric mean in each cell"};
    absent = {"Control points"};
  }
  run_adjustment(scratch / "in", scratch / "out", options);
  const std::string page = read_file(scratch / "out/report.html");
  absent.insert(absent.end(), {">nan", " nan", ">inf", " inf ", "-nan"});
  for (const std::string words : present) CHECK_MESSAGE(mentions(page, words), words);
  for (const std::string words : absent) CHECK_MESSAGE(!mentions(page, words), words);
  CHECK(page.size() < 1'000'000);
}

TEST_CASE("the plan's ellipses stay inside its frame") {
  const Scratch scratch;
  SimulateOptions block;
  block.datum = "free";
  simulate(block, scratch / "in");
  run_adjustment(scratch / "in", scratch / "out");
  const std::string page = read_file(scratch / "out/report.html");
  // The numbers of the plan's first path in that colour.
  const auto path_of = [&](std::string_view colour) {
    const std::size_t start = page.find(" d=\"", page.find(colour, page.find(">Plan<"))) + 4;
    std::string path = page.substr(start, page.find('"', start) - start);
    std::ranges::replace_if(
        path, [](char c) { return c >= 'A'; }, ' ');
    return std::istringstream(path);
  };
  double left = 0, top = 0, right = 0, bottom = 0;
  path_of("stroke=\"#8a96a3\"") >> left >> top >> right >> bottom;
  std::istringstream arcs = path_of("stroke=\"#c0392b\"");
  int ellipses = 0;
  // A start, and two arcs of: both half axes, their angle, two flags and the end.
  for (std::array<double, 16> n{}; std::ranges::all_of(n, [&](double& value) { return bool(arcs >> value); });
       ++ellipses) {
    const double angle = n[4] * std::numbers::pi / 180, x = (n[0] + n[7]) / 2, y = (n[1] + n[8]) / 2;
    constexpr double kRounding = 0.2;
    CHECK(std::hypot(n[2] * std::cos(angle), n[3] * std::sin(angle)) < std::min(x - left, right - x) + kRounding);
    CHECK(std::hypot(n[2] * std::sin(angle), n[3] * std::cos(angle)) < std::min(y - top, bottom - y) + kRounding);
  }
  CHECK(ellipses > 100);
}

TEST_CASE("a simple report has the verdict and the caller's tables") {
  const Scratch scratch;
  Summary summary;
  summary.converged = true;
  summary.redundancy = 100, summary.vtpv = 400, summary.sigma0 = 2;
  conclude({}, {{"odd", Severity::amber, "something is odd"}}, 0.001, summary);
  write_simple_report(
      scratch.path(), summary, {},
      {"Fit",
       {"A.mtx"},
       {},
       {},
       {{"Rows", "A note.", {"Row", "v"}, {{report::count(1234567), report::estimate(7.4569951, 0.00105)}}}}});
  const std::string text = read_file(scratch / "report.txt");
  CHECK(mentions(text, "Sigma0 fails the global test"));
  CHECK(mentions(text, "1. Something is odd."));
  CHECK(rows_under(text, "Rows") == std::vector<std::vector<std::string>>{{"1,234,567", "7.4570"}});
}

TEST_CASE("a simple report's verdict is not green while an alert stands") {
  const Scratch scratch;
  Summary summary;
  summary.converged = true;
  summary.redundancy = 100, summary.vtpv = 100, summary.sigma0 = 1;
  SimpleReport content{"Fit"};
  write_simple_report(scratch.path(), summary, {}, content);
  CHECK(mentions(read_file(scratch / "report.html"), "verdict good"));
  content.alerts.push_back({"ill_conditioned", "", "", "most digits are lost"});
  conclude(content.alerts, {}, 0.001, summary);
  write_simple_report(scratch.path(), summary, {}, content);
  CHECK(mentions(read_file(scratch / "report.html"), "verdict warn"));
}

TEST_CASE("in a browser, the page sorts, asks for nothing, and shows the numbers of summary.json" *
          doctest::skip(no_program("chromium"))) {
  const Scratch scratch;
  write_troubled_block(scratch / "in");
  run_adjustment(scratch / "in", scratch / "out");
  std::string page = read_file(scratch / "out/report.html");
  std::string id = kMarkupId;
  id.insert(id.find('/'), 1, '\\');
  page.insert(page.find("<title>"), fmt::format("<script>const summary = {}, ids = [\"{}\"];\n{}</script>",
                                                read_file(scratch / "out/summary.json"), id,
                                                read_file(QUIRE_SOURCE_DIR "/tests/report/probe.js")));
  write_file(scratch / "probed.html", page);
  const Finished browser = run_shell(
      "chromium --headless --no-sandbox --disable-gpu --disable-background-networking --disable-component-update "
      "--host-resolver-rules='MAP * ~NOTFOUND' --user-data-dir=profile --window-size=1100,800 --dump-dom probed.html",
      scratch.path());
  const std::size_t found = browser.output.find("<body>probe: ");
  REQUIRE_MESSAGE(found != std::string::npos, browser.output.substr(0, 2000));
  CHECK(browser.output.substr(found, browser.output.find("</body>", found) - found) == "<body>probe: no faults.");
}

TEST_CASE("the man page and the completion have every option of --help") {
  const Scratch scratch;
  std::string manual = run_shell("quire --man-page", scratch.path()).output;
  std::erase(manual, '\\');
  write_file(scratch / "complete", run_shell("quire --bash-completion", scratch.path()).output +
                                       "COMP_WORDS=(quire \"$@\"); COMP_CWORD=$#; _quire; echo \"${COMPREPLY[@]} \"\n");
  const auto complete = [&](const std::string& words) {
    return run_shell("bash complete " + words, scratch.path()).output;
  };
  CHECK(complete("adj") == "adjust \n");
  CHECK(complete("adjust block --quality p") == "precision \n");
  CHECK(complete("adjust --snoop compl") == "complete \n");
  int options = 0;
  std::istringstream commands(complete("''"));
  for (std::string command; commands >> command;) {
    const std::string offered = complete(command + " -");
    const std::size_t start = manual.find(".SS quire " + command);
    REQUIRE(start != std::string::npos);
    const std::string section = manual.substr(start, manual.find("\n.S", start) - start);
    std::istringstream help(run_shell("quire " + command + " --help", scratch.path()).output);
    for (std::string line; std::getline(help, line);) {
      if (!line.starts_with("  -")) continue;
      const std::string name = line.substr(line.find("--"), line.find(' ', line.find("--")) - line.find("--"));
      CHECK_MESSAGE((mentions(offered, name + " ") && mentions(section, name + "fR")), name);
      ++options;
    }
  }
  CHECK(options > 40);
}

}  // namespace
}  // namespace quire
