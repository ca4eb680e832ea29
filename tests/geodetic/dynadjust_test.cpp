// DNA and DynaML files: DynAdjust's own networks, simulated ones, and mistakes in them.
#include <fmt/format.h>

#include <random>

#include "engine/formats/dna/entries.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "tests/runs/program.h"
#include "tests/support/mutation.h"
#include "tests/support/worst.h"

namespace quire::test {
namespace {

Summary adjust_dna(const std::filesystem::path& measurements, const std::filesystem::path& stations,
                   const std::filesystem::path& geoid, const std::filesystem::path& out) {
  Options options = test_options();
  options.read.stations = stations, options.read.geoid = geoid;
  options.sd = SdScale::apriori;
  return run_adjustment(measurements, out, options);
}

struct Acceptance {
  const char *folder, *measurements, *geoid, *expected;
  std::uint64_t observations, unknowns;
  double vtpv, vtpv_tolerance, metres;
  const char* point;
  double horizontal_95, vertical_95;
};

TEST_CASE("DynAdjust's networks give its figures" * doctest::skip(no_data("dynadjust"))) {
  constexpr Acceptance kCases[] = {{"gnss", "gnss-network.GDA2020.msr", "", "expected_points.csv", 417, 129, 336.64,
                                    0.02, 1e-4, "211300470", 5.647e-3, 13.525e-3},
                                   {"urban", "urban-network.compensated.msr", "urban-network.fine.geo",
                                    "expected_points.csv", 1182, 440, 627.05, 0.3, 2.5e-4, "1002", 13.011e-3, 9.495e-3},
                                   {"urban", "urban-network.msr", "urban-network.geo", "reference_points.csv", 1182,
                                    440, 636.41, 0.3, 2.5e-4, "1002", 13.011e-3, 9.495e-3}};
  for (const Acceptance& one : kCases) {
    INFO(std::string(one.measurements));
    const Scratch out;
    const std::filesystem::path folder = data_folder() / "dynadjust" / one.folder;
    const Summary summary = adjust_dna(folder / one.measurements, folder / (std::string(one.folder) + "-network.stn"),
                                       *one.geoid != 0 ? folder / one.geoid : "", out.path());
    CHECK(summary.observations == one.observations);
    CHECK(summary.unknowns == one.unknowns);
    CHECK((summary.self_check_passed && summary.verdict != Severity::red && summary.singularities == 0));
    CHECK(std::abs(summary.vtpv - one.vtpv) < one.vtpv_tolerance);
    const auto points = read_csv_by(out / "points.csv", {"point"});
    double coordinates = 0, sd = 0;
    for (const CsvRecord& row : read_csv(folder / one.expected)) {
      const CsvRecord& point = points.at(row.at("point"));
      for (const auto& [ours, theirs] : {std::pair("x", "X"), {"y", "Y"}, {"z", "Z"}, {"ellipsoidal_height", "h"}})
        coordinates = worse(coordinates, std::abs(point(ours) - row(theirs)));
      for (const char* column : {"sd_east", "sd_north", "sd_up"}) sd = worse(sd, std::abs(point(column) - row(column)));
    }
    CHECK(coordinates < one.metres);
    CHECK(sd < 6e-5);
    CHECK(std::abs(points.at(one.point)("uncertainty_horizontal") - one.horizontal_95) < 5e-6);
    CHECK(std::abs(points.at(one.point)("uncertainty_vertical") - one.vertical_95) < 5e-6);
  }
}

TEST_CASE("baselines in another frame are refused, with both frames named" * doctest::skip(no_data("dynadjust"))) {
  const Scratch scratch;
  const std::string stem = (data_folder() / "dynadjust/gnss/gnss-network").string();
  expect(scratch, fmt::format("quire adjust {0}.msr --stations {0}.stn -o out", stem), 2,
         {"gnss-network.msr:", "ITRF2008", "GDA2020"});
}

struct National : Scratch {
  explicit National(std::uint64_t stations, bool noise_free = false, std::uint64_t seed = 1) {
    simulate({.kind = "national", .seed = seed, .points = stations, .noise_free = noise_free}, *this / "in");
  }
  Summary adjust() const {
    return adjust_dna(*this / "in/network.msr", *this / "in/network.stn", *this / "in/network.geo", *this / "out");
  }
  /// The largest error, and the mean square of the errors in sd.
  std::array<double, 2> errors() const {
    const auto points = read_csv_by(*this / "out/points.csv", {"point"});
    double largest = 0, squares = 0;
    for (const CsvRecord& truth : read_csv(*this / "in/truth/points.csv")) {
      for (const std::string axis : {"x", "y", "z"}) {
        const CsvRecord& point = points.at(truth.at("point"));
        largest = worse(largest, std::abs(point(axis) - truth(axis)));
        squares += std::pow((point(axis) - truth(axis)) / point("sd_" + axis), 2);
      }
    }
    return {largest, squares / static_cast<double>(3 * points.size())};
  }
};

TEST_CASE("exact observations give the true stations, and noisy ones errors that match the sd") {
  const National exact(144, true);
  CHECK(exact.adjust().vtpv < 1e-2);
  CHECK(exact.errors()[0] < 5e-5);
  double squares = 0, vtpv = 0, redundancy = 0;
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const National noisy(144, false, seed);
    const Summary summary = noisy.adjust();
    REQUIRE((summary.converged && summary.self_check_passed && summary.singularities == 0));
    squares += noisy.errors()[1] / 20, vtpv += summary.vtpv, redundancy += static_cast<double>(summary.redundancy);
  }
  CHECK(std::abs(vtpv / redundancy - 1) < 0.06);
  CHECK(std::abs(std::sqrt(squares) - 1) < 0.15);
}

TEST_CASE("more rounds on the same stations fit the same ceiling, and shrink the errors as the sd says") {
  const Scratch folder;
  const std::string files = "in/network.msr --stations in/network.stn --geoid in/network.geo --threads 2";
  expect(folder, "quire simulate national --points 2500 -o in", 0);
  const std::string plan = expect(folder, "quire plan " + files, 0), words = "at least --memory ";
  const std::uint64_t ceiling = std::stoull(plan.substr(plan.find(words) + words.size()));
  const auto mean_sd = [&] {
    [[maybe_unused]] const std::uint64_t peak = peak_of(folder, fmt::format("{} --memory {}M", files, ceiling + 16));
#ifndef __SANITIZE_ADDRESS__
    CHECK(peak < (ceiling + 16) * kMiB);
#endif
    double sum = 0;
    for (const CsvRecord& point : read_csv(folder / "out/points.csv")) sum += point("sd_x") / 2500;
    return sum;
  };
  const double once = mean_sd();
  expect(folder, "quire simulate national --points 2500 --rounds 9 -o in", 0);
  CHECK(std::abs(once / mean_sd() - 3) < 0.1);
  expect(folder, "quire simulate block --rounds 2 -o block", 2, {"only with national"});
}

// The same network, as the text reader has understood it.
std::string as_dynaml(const std::filesystem::path& folder) {
  std::string xml =
      R"(<?xml version="1.0"?><DnaXmlFormat type="Combined File" referenceframe="GDA2020" epoch="01.01.2020">)";
  const auto leaf = [&](std::string_view name, const auto& value) {
    xml += fmt::format("<{0}>{1}</{0}>\n", name, value);
  };
  dna::Handlers handlers{[](const dna::Frame&) {}};
  handlers.station = [&](const dna::StationEntry& station) {
    xml += "<DnaStation>";
    leaf("Name", station.name), leaf("Constraints", station.constraints), leaf("Type", station.type);
    xml += "<StationCoord>";
    leaf("Name", station.name), leaf("XAxis", station.coordinates[0]), leaf("YAxis", station.coordinates[1]),
        leaf("Height", station.coordinates[2]);
    xml += "</StationCoord></DnaStation>";
  };
  const auto value_of = [&](char type, const dna::MeasurementEntry::Member& member) {
    const double per_radian = 648000 / std::acos(-1.0);
    const std::int64_t parts = std::llround(member.value[0] * per_radian * 1e5);
    leaf("Value", dna::is_angular(type)
                      ? fmt::format("{}.{:02}{:07}", parts / 360000000, parts / 6000000 % 60, parts % 6000000)
                      : fmt::format("{}", member.value[0]));
    leaf("StdDev", member.sigma * (dna::is_angular(type) ? per_radian : 1));
  };
  handlers.measurement = [&](const dna::MeasurementEntry& entry) {
    xml += "<DnaMeasurement>";
    leaf("Type", entry.type), leaf("Ignore", ""), leaf("Coords", "XYZ"),
        leaf("Total", entry.members.size() - (entry.type == 'D'));
    for (Eigen::Index own = 0; own < std::ssize(entry.members); ++own) {
      const auto& member = entry.members[own];
      if (entry.type == 'D' && own > 0) {
        xml += "<Directions>", leaf("Target", member.stations[1]), value_of('D', member), xml += "</Directions>";
        continue;
      }
      leaf("First", member.stations[0]);
      if (member.stations.size() > 1) leaf("Second", member.stations[1]);
      if (entry.covariance.size() == 0) {
        value_of(entry.type, member);
        continue;
      }
      xml += entry.type == 'Y' ? "<Clusterpoint>" : "<GPSBaseline>";
      for (int i = 0; i < 3; ++i) {
        leaf(std::string(1, "XYZ"[i]), member.value[i]);
        for (int j = i; j < 3; ++j)
          leaf(fmt::format("Sigma{}{}", "XYZ"[i], "XYZ"[j]), entry.covariance(3 * own + i, 3 * own + j));
      }
      for (Eigen::Index other = own + 1; other < std::ssize(entry.members); ++other) {
        xml += "<GPSCovariance>";
        for (int i = 0; i < 9; ++i)
          leaf(fmt::format("m{}{}", i / 3 + 1, i % 3 + 1), entry.covariance(3 * own + i / 3, 3 * other + i % 3));
        xml += "</GPSCovariance>";
      }
      xml += entry.type == 'Y' ? "</Clusterpoint>" : "</GPSBaseline>";
    }
    xml += "</DnaMeasurement>";
  };
  for (const char* file : {"network.stn", "network.msr"}) dna::read_dna_text(folder / file, handlers);
  return xml + "</DnaXmlFormat>\n";
}

TEST_CASE("DynaML gives what the same network gives as text") {
  const National network(49);
  write_file(network / "network.xml", as_dynaml(network / "in"));
  const Summary text = network.adjust(),
                xml = adjust_dna(network / "network.xml", "", network / "in/network.geo", network / "xml");
  CHECK(xml.redundancy == text.redundancy);
  CHECK(xml.vtpv == doctest::Approx(text.vtpv).epsilon(1e-8));
}

TEST_CASE("a misspelt element of DynaML is refused") {
  const National network(9);
  for (const auto& [right, wrong] : {std::pair("DnaMeasurement", "DnaMeasurment"), {"Ignore", "Ingore"}}) {
    write_file(network / "network.xml", replaced(as_dynaml(network / "in"), right, wrong));
    expect(network, "quire adjust network.xml --geoid in/network.geo -o out", 2, {"network.xml:", wrong});
  }
}

TEST_CASE("a name in Windows-1252 keeps its columns, and observed heights want a geoid") {
  const Scratch scratch;
  const std::string header = "    01.01.2020       GDA2020    01.01.2020\n", name = "M\xfc" + std::string(18, ' ');
  write_file(scratch / "n.stn",
             fmt::format("!#=DNA 3.01 STN{}{}FFF LLh{:>20}{:>20}{:>20}\n", header, name, "-37.3", "145", "10"));
  write_file(
      scratch / "n.msr",
      fmt::format("!#=DNA 3.01 MSR{0}Y {1}{2:<20}{3:<20}\n{4:82}{7:20}\n{5:82}{8:20}{7:20}\n{6:82}{8:20}{8:20}{7:20}\n",
                  header, name, "LLH", 1, -37.3, 145, 12, 1e-12, 0));
  CHECK(has_finding(adjust_dna(scratch / "n.msr", scratch / "n.stn", "", scratch / "out"), "no_geoid"));
  CHECK(read_csv(scratch / "out/points.csv").at(0).at("point") == "Mü");
}

TEST_CASE("variance scalars act on all of a baseline, or north, east and up") {
  const Scratch scratch;
  const std::string header = "    01.01.2020       GDA2020    01.01.2020\n";
  write_file(scratch / "n.stn",
             fmt::format("!#=DNA 3.01 STN{}{:<20}CCC LLh{:>20}{:>20}{:>20}\n{:<20}FFF LLh{:>20}{:>20}{:>20}\n", header,
                         "A", "-37.3", "145", "10", "B", "-37.3", "145", "11"));
  write_file(
      scratch / "n.msr",
      fmt::format(
          "!#=DNA 3.01 MSR{0}G "
          "{1:<20}{2:<40}{3:>10}{4:>10}{5:>10}{6:>10}\n{7:82}{8:20}\n{7:82}{9:20}{8:20}\n{7:82}{9:20}{9:20}{8:20}\n",
          header, "A", "B", 4, 9, 0, 25, 0.5, 1e-6, 0));
  adjust_dna(scratch / "n.msr", scratch / "n.stn", "", scratch / "out");
  const auto points = read_csv_by(scratch / "out/points.csv", {"point"});
  CHECK(points.at("A")("latitude") == doctest::Approx(-37.5).epsilon(1e-12));
  for (const auto& [column, sd] : {std::pair("sd_north", 6e-3), {"sd_east", 2e-3}, {"sd_up", 1e-2}})
    CHECK(std::abs(points.at("B")(column) - sd) < 1e-8);
}

TEST_CASE("a mistake gives exit 2 with file, line and cause") {
  const National network(49);
  const auto refused = [&](const std::string& spoil, std::initializer_list<const char*> words) {
    expect(network,
           "rm -rf b; cp -r in b; cd b; " + spoil +
               "; quire adjust network.msr --stations network.stn --geoid network.geo -o out",
           2, words);
  };
  refused("sed -i '2s/S2 /S0 /' network.msr", {"network.msr:2", "'S0'", "network.stn"});
  refused("sed -i '8s/5.000000e-05/5.000000e-03/' network.msr", {"network.msr:", "not positive definite"});
  refused("sed -i '12,$d' network.msr", {"network.msr:4", "cut short"});
  refused("sed -i 10d network.msr", {"network.msr:"});
  refused("sed -i 4d network.geo", {"network.stn:4", "'S3'", "network.geo"});
  refused("sed -i '3s/FFF/FXF/' network.stn", {"network.stn:3", "constraints"});
  refused("sed -i '/^Y/,+3d' network.msr", {"network.msr:", "lacks", "hold a station"});
  expect(network, "quire adjust in/network.stn --stations in/network.msr -o out", 2, {"network.msr:1", "--stations"});

  // Two by two cells around Greenwich, in GTX's big-endian numbers.
  std::string grid;
  for (const double corner : {50.0, 0.0, 1.0, 1.0})
    grid += std::string(reinterpret_cast<const char*>(&corner), 8), std::reverse(grid.end() - 8, grid.end());
  write_file(network / "small.gtx", grid + std::string("\0\0\0\2\0\0\0\2", 8) + std::string(16, '\0'));
  expect(network, "quire adjust in/network.msr --stations in/network.stn --geoid small.gtx -o out", 2,
         {"network.stn:2", "outside the geoid grid"});
}

TEST_CASE("mutated files end in entries or in a message that names the file") {
  const National network(9);
  std::mt19937 random(21);
  const dna::Handlers handlers{[](const dna::Frame&) {},
                               [](const dna::StationEntry& station) { dna::parse_packed(station.coordinates[0]); },
                               [](const dna::MeasurementEntry& entry) { REQUIRE(!entry.members.empty()); }};
  for (const std::string& content :
       {read_file(network / "in/network.msr"), read_file(network / "in/network.stn"), as_dynaml(network / "in")}) {
    int accepted = 0;
    for (int trial = 0; trial < 300; ++trial) {
      write_file(network / "file", mutated_text(content, random));
      try {
        (content[0] == '<' ? dna::read_dynaml : dna::read_dna_text)(network / "file", handlers);
        ++accepted;
      } catch (const InputError& error) {
        CHECK(std::string(error.what()).starts_with((network / "file").string()));
      }
    }
    CHECK((accepted > 0 && accepted < 300));
  }
}

}  // namespace
}  // namespace quire::test
