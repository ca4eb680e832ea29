#include <doctest/doctest.h>
#include <fmt/format.h>

#include "engine/formats/convert/convert.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "engine/formats/text/xml_reader.h"
#include "tests/survey/field_book.h"

namespace quire::test {
namespace {

struct GamaResult {
  explicit GamaResult(const std::filesystem::path& file) {
    std::string id;
    std::vector<double> band;
    const auto close = [&](const XmlElement& element) {
      if (element.name == "id") id = split_words(element.text, " \n").at(0);
      if (element.is_in("point") && element.parent->is_in("adjusted") && element.name != "id")
        coordinates.push_back({id, lower_case(element.name), std::stod(element.text)});
      if (element.name == "flt") band.push_back(std::stod(element.text));
      if (element.name == "degrees-of-freedom" || element.name == "sum-of-squares" || element.name == "apriori" ||
          element.name == "dim" || element.name == "band")
        figures[element.name] = std::stod(element.text);
    };
    read_xml(*open_bytes(file), file.string(), {{}, close});
    for (std::size_t i = 0, at = 0; i < coordinates.size(); ++i) {
      coordinates[i].sd = 1e-3 * std::sqrt(std::max(band.at(at), 0.0));
      at += static_cast<std::size_t>(std::min(figures["band"] + 1, figures["dim"] - static_cast<double>(i)));
    }
  }

  struct Coordinate {
    std::string point, axis;
    double value, sd = 0;
  };
  std::vector<Coordinate> coordinates;
  std::map<std::string, double> figures;
};

void check_conversion(Survey& survey, const std::vector<std::string>& columns) {
  convert(survey.in, survey.scratch / "project", {});
  const Summary again = run_adjustment(survey.scratch / "project", survey.scratch / "again");
  CHECK(again.redundancy == survey.summary.redundancy);
  CHECK(std::abs(again.vtpv - survey.summary.vtpv) < 1e-6 * (1 + again.vtpv));
  CHECK(again.sd == survey.summary.sd);
  CHECK(largest_difference(survey.out, survey.scratch / "again", "points.csv", columns) < 1e-7);
}

TEST_CASE("GNU Gama's networks give its results, also once converted" * doctest::skip(no_data("gama"))) {
  int compared = 0;
  for (const auto& entry : std::filesystem::directory_iterator(data_folder() / "gama")) {
    if (entry.path().extension() != ".xml") continue;
    const std::string name = entry.path().stem().string();
    CAPTURE(name);
    std::string text = read_file(std::filesystem::path(entry.path()).replace_extension(".gkf"));
    Survey survey({{"network.gkf", text}});
    survey.in /= "network.gkf";
    // Gama drops a blunder of 1,500 m from these. quire names it.
    if (name == "tst-tetrahedron-1" || name == "tst-tetrahedron-2") {
      CHECK(survey.adjust().verdict == Severity::red);
      CHECK(survey.found("gross_error").find("height_difference from '1' to '2' is off by about 1500") !=
            std::string::npos);
      const std::size_t at = text.find("<dh", text.find("<!-- blunder -->"));
      write_file(survey.in, text.erase(at, text.find("/>", at) + 2 - at));
    }
    const Summary summary = survey.adjust();
    const GamaResult gama(entry.path());
    // Gama gives the covariances of y the wrong sign in this one.
    const double vtpv = name == "Ghilani_GNSS_Baselines"
                            ? 13.5145
                            : gama.figures.at("sum-of-squares") / std::pow(gama.figures.at("apriori"), 2);
    CHECK(summary.redundancy == gama.figures.at("degrees-of-freedom"));
    CHECK(std::abs(summary.vtpv - vtpv) < (name == "Ghilani_GNSS_Baselines" ? 1e-4 : 0.002 * vtpv + 1e-9));
    const auto points = read_csv_by(survey.out / "points.csv", {"point"});
    CHECK(!gama.coordinates.empty());
    for (const GamaResult::Coordinate& expected : gama.coordinates) {
      const CsvRecord& point = points.at(expected.point);
      CHECK(std::abs(point(expected.axis) - expected.value) < 5e-5);
      // Without redundancy Gama scales every sd by 0, where quire gives those of the stated sigmas.
      CHECK((summary.redundancy > 0 ? std::abs(point("sd_" + expected.axis) - expected.sd) < 0.002 * expected.sd + 1e-9
                                    : expected.sd == 0));
    }
    check_conversion(survey, {"sd_x", "sd_y", "sd_z"});
    ++compared;
  }
  CHECK(compared == 41);
}

TEST_CASE("a converted survey project gives the same results") {
  Tables tables = field_book({.axes = "ne"});
  tables["project.toml"] += "[instruments.pole]\ncentring = '2mm'\ndistance = '1mm+5ppm'\n";
  tables["distances.csv"] = "from,to,distance,sigma,instrument,group\nP3,P4,127.6,,pole,tape\nP3,P5,100.975,0,,\n";
  tables["orientations.csv"] = "station,orientation,sigma_orientation\nP1,50-00-02,2\"\n";
  Survey survey(tables);
  survey.adjust();
  check_conversion(survey, {"x", "y", "z", "sd_x", "sd_y", "sd_z"});
}

const char* const kSmallGama = R"(<?xml version="1.0" encoding="windows-1250"?>
<gama-local><network axes-xy="ne">
<points-observations distance-stdev="3 2" azimuth-stdev="2">
<obs from="A"><azimuth to="B" val="90-00-00"/><distance to="B" val="500"/></obs>
<height-differences><dh from="A" to="B" val="1" dist="4"/><dh from="B" to="A" val="-1.002"/>
<cov-mat dim="2" band="1">4 -1 4</cov-mat></height-differences>
<point id="A" x="10" y="20" z="5" fix="xyz"/><point id="B" adj="xyz"/>
</points-observations><parameters sigma-act="apriori"/></network></gama-local>
)";

TEST_CASE("a Gama file is read in its axes and code page, with its defaults and bands") {
  Survey survey({{"small.xml", replaced(kSmallGama, "\"B\"", "\"\xe8\"")}});
  survey.in /= "small.xml";
  CHECK(survey.adjust().sd == SdScale::apriori);
  const CsvRecord point = survey.point("č");
  CHECK(std::hypot(point("x") - 10, point("y") - 520, point("z") - 6.001) < 1e-9);
  CHECK(std::hypot(point("sd_x") - 500 * 2 / 206264.806, point("sd_y") - 0.004, point("sd_z") - 1e-3 * std::sqrt(2.5)) <
        1e-9);
  write_file(survey.in, replaced(kSmallGama, "adj=\"xyz\"", "adj=\"z\""));
  CHECK(survey.adjust().observations == 2);
  CHECK(survey.found("inactive_point").find("small.xml:4: this <distance> is left out") != std::string::npos);
}

TEST_CASE("a spoiled Gama file is refused with line and cause") {
  const std::array<const char*, 3> cases[] = {
      {"</gama-local>", "", "looks truncated"},
      {"</obs>", "</ob>", ":4: this is not well-formed XML"},
      {"<gama-local>", "<!DOCTYPE a [<!ENTITY b \"c\">]><gama-local>", ":2: the file declares an entity"},
      {"gama-local", "gama-local-adjustment", "not its result"},
      {"\"ne\"", "\"nn\"", ":2: <network> needs an axes-xy"},
      {"<distance", "<distanse", ":4: <distanse> is no element"},
      {"<distance", "distance", "is a < missing?"},
      {"val=\"500\"", "val=\"500\" stdv=\"1\"", "unknown attribute 'stdv'"},
      {"val=\"500\"", "val=\"500,2\"", ":4: <distance> has val = '500,2'"},
      {"val=\"500\"", "", "needs the attribute val"},
      {"<distance to=\"B\"", "<distance to=\"A\"", "names 'A' twice"},
      {" azimuth-stdev=\"2\"", "", ":4: the observation has no standard deviation"},
      {"dim=\"2\"", "dim=\"3\"", ":6: <cov-mat> has dim = 3, but its group has 2 values"},
      {"4 -1 4", "4 -1", "has 2 numbers, but its dim and band need 3"},
      {"4 -1 4", "4 -5 4", ":6: the covariance is not positive definite"},
      {" z=\"5\"", "", ":7: <point> 'A' is fixed in z"},
      {"sigma-act=\"apriori\"", "latitude=\"50\"", "reductions to the ellipsoid"}};
  for (const auto& [from, to, cause] : cases) {
    Survey survey({{"a.gkf", replaced(kSmallGama, from, to)}});
    survey.in /= "a.gkf";
    const std::string message = survey.refusal();
    CHECK_MESSAGE(message.find(cause) != std::string::npos, message);
  }
}

}  // namespace
}  // namespace quire::test
