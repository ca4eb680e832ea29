#include <protozero/pbf_reader.hpp>

#include "engine/formats/isis/csm/camera.h"
#include "quire/error.h"
#include "tests/isis/orbiter.h"
#include "tests/support/mutation.h"

namespace quire::test {
namespace {

std::map<std::string, double> tally_network(const std::filesystem::path& file) {
  std::map<std::string, double> sums;
  std::set<std::string> serials;
  const auto reader = isis::NetworkReader::open(file);
  for (isis::ControlPoint point; reader->next(point);) {
    ++sums["points"];
    sums["free"] += point.type == isis::PointType::free;
    sums["constrained"] += point.type == isis::PointType::constrained;
    sums["fixed"] += point.type == isis::PointType::fixed;
    sums["ignored_points"] += point.ignore;
    sums["with_apriori"] += !std::isnan(point.apriori[0]);
    sums["sum_apriori_x"] += std::isnan(point.apriori[0]) ? 0 : point.apriori[0];
    sums["with_covariance"] += point.covariance.has_value();
    for (const isis::ControlMeasure& measure : point.measures) {
      ++sums["measures"];
      sums["ignored_measures"] += measure.ignore;
      sums["sum_sample"] += measure.pixel[0], sums["sum_line"] += measure.pixel[1];
      serials.emplace(measure.serial);
    }
  }
  sums["serials"] = static_cast<double>(serials.size());
  CHECK(reader->unknown_keys.empty());
  return sums;
}

// Each field as its number and its bytes, with those of measures inside. The order does not count.
std::multiset<std::string> fields_of(std::string_view message, bool is_point = true) {
  std::multiset<std::string> fields;
  protozero::pbf_reader reader(message.data(), message.size());
  int measures = 0;
  for (const char* start = message.data(); reader.next(); start = reader.data().data()) {
    const std::uint32_t tag = reader.tag();
    if (is_point && tag == isis::point_field::measure) {
      ++measures;
      for (const std::string& field : fields_of(reader.get_string(), false))
        fields.insert(std::to_string(measures) + field);
      continue;
    }
    reader.skip();
    const bool unset_flag = tag == (is_point ? 7U : 11U) && start[1] == 0;
    if (!unset_flag) fields.emplace(start, reader.data().data());
  }
  return fields;
}

TEST_CASE("real networks give the listed counts and sums, and survive writing" * doctest::skip(no_data("isis"))) {
  const Scratch scratch;
  const std::vector<CsvRecord> listed = read_csv(isis_data("control_networks/expected.csv"));
  REQUIRE(listed.size() == 10);
  for (const CsvRecord& expected : listed) {
    INFO(expected.at("file"));
    const std::filesystem::path file = isis_data("control_networks/" + expected.at("file"));
    const auto reader = isis::NetworkReader::open(file);
    isis::NetworkWriter writer(scratch / "copy.net", reader->header);
    std::string message;
    for (isis::ControlPoint point; reader->next(point); writer.add(message, point.measures.size())) {
      isis::encode_adjusted(reader->message, point, message);
      CHECK((fields_of(message) == fields_of(reader->message)));
    }
    writer.close();
    CHECK(isis::NetworkReader::open(scratch / "copy.net")->header == reader->header);
    for (const std::filesystem::path& read : {file, scratch / "copy.net"}) {
      const auto sums = tally_network(read);
      REQUIRE(sums.size() == 13);
      for (const auto& entry : sums) CHECK_MESSAGE(std::abs(entry.second - expected(entry.first)) < 1e-3, entry.first);
    }
  }
}

TEST_CASE("a text network becomes the messages that ISIS stores for it" * doctest::skip(no_data("isis"))) {
  const auto text = isis::NetworkReader::open(isis_data("apollo15/original/apolloNet.pvl"));
  const auto binary = isis::NetworkReader::open(isis_data("control_networks/apollo_v5.net"));
  isis::ControlPoint point;
  REQUIRE((text->next(point) && binary->next(point)));
  // The two files were edited at different times, so only a measure's log is compared. The text has fewer digits.
  const auto logs = [](const std::string& message) {
    std::vector<std::string> found;
    for (const std::string& field : fields_of(message)) {
      if (field.substr(1, 2) == "\x8a\x01") found.push_back(field.substr(0, 7) + field.substr(11));
    }
    return found;
  };
  CHECK(logs(text->message).size() == 2);
  CHECK((logs(text->message) == logs(binary->message)));
}

constexpr const char* kTextNetwork = R"(# A comment
Object = ControlNetwork
  NetworkId = "two
     words # and no comment"
  Version = 5
  OBJECT = ControlPoint
    PointType = Ground   # An older word
    pointid = a_long_-
              name
    AprioriX = 1 <meters>
    AprioriY = 2e3
    AprioriZ = -3
    AprioriCovarianceMatrix = (1, 0, 0,
                               2, 0, 3)
    Group = ControlMeasure
      SerialNumber = 'A/B/1:2'
      Sample = 1.5
      Line = 2.5
      SampleSigma = Null
      Ignore = True
      GoodnessOfFit = 0.5
    End_Group
  End_Object
End_Object
End
)";

TEST_CASE("PVL may have comments, units, and values that span lines") {
  const Scratch scratch;
  write_file(scratch / "n.net", kTextNetwork);
  REQUIRE(isis::is_control_network(scratch / "n.net"));
  const auto reader = isis::NetworkReader::open(scratch / "n.net");
  CHECK(reader->header.find("two words # and no comment") != std::string::npos);
  isis::ControlPoint point;
  REQUIRE(reader->next(point));
  CHECK(point.id == "a_long_name");
  CHECK((point.type == isis::PointType::fixed && point.apriori == std::array{1.0, 2e3, -3.0}));
  CHECK((point.covariance == isis::Covariance{1, 0, 0, 2, 0, 3}));
  REQUIRE(point.measures.size() == 1);
  const isis::ControlMeasure& measure = point.measures[0];
  CHECK((measure.serial == "A/B/1:2" && measure.ignore && measure.pixel[1] == 2.5 && std::isnan(measure.sigma[0])));
  CHECK(!reader->next(point));
}

void try_mutations(const std::string& content, std::size_t spared,
                   const std::function<void(const std::filesystem::path&)>& read) {
  constexpr int kTrials = 400;
  const Scratch scratch;
  std::mt19937 random(19);
  int accepted = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    CAPTURE(trial);
    // Every other trial leaves a long, empty label alone.
    const std::size_t first = trial % 2 * spared, length = trial % 2 == 0 && spared > 0 ? 600 : std::string::npos;
    write_file(scratch / "file",
               std::string(content).replace(first, length, mutated_text(content.substr(first, length), random)));
    try {
      read(scratch / "file");
      ++accepted;
    } catch (const InputError& error) {
      CHECK(std::string(error.what()).starts_with((scratch / "file").string()));
    }
  }
  CHECK((accepted > 0 && accepted < kTrials));
}

void read_whole_network(const std::filesystem::path& file) {
  const auto reader = isis::NetworkReader::open(file);
  std::string message;
  for (isis::ControlPoint point; reader->next(point);) isis::encode_adjusted(reader->message, point, message);
}

TEST_CASE("mutated networks and cameras end in a result or in a message that names the file") {
  const Orbiter orbiter(false, 1, 2);
  try_mutations(kTextNetwork, 0, read_whole_network);
  try_mutations(read_file(orbiter / "in/network.net"), 65536, read_whole_network);
  const std::filesystem::path isd = orbiter / "in/cameras/0000000.json";
  for (const std::string& camera : {read_file(isd), csm::Camera(isd).state()})
    try_mutations(camera, 0, [](const std::filesystem::path& file) { csm::Camera(file).flight(); });
}

TEST_CASE("mutations of version 2 likewise" * doctest::skip(no_data("isis"))) {
  try_mutations(read_file(isis_data("control_networks/moc_v2.net")), 2000, read_whole_network);
}

TEST_CASE("a mistake in a network or its cameras gives exit 2, with the file and the cause") {
  const Orbiter orbiter;
  const auto refused = [&](const std::string& spoil, std::initializer_list<const char*> words,
                           const std::string& more = "") {
    expect(orbiter,
           "rm -rf b; cp -r in b; cd b; " + spoil + "; quire adjust network.net -o out --cameras cameras.csv " + more,
           2, words);
  };
  refused("sed -i 3d cameras.csv", {"network.net", "KAGUYA/TC2/0000000", "has no camera"});
  refused("truncate -s -40 network.net", {"network.net", "truncated"});
  refused("cp network.net cameras/0000001.json", {"0000001.json", "no CSM camera"});
  refused("truncate -s 900 cameras/0000001.json", {"0000001.json", "truncated"});
  refused("rm cameras/0000001.json", {"cameras.csv:3", "no such file"});
  refused("sed -i s/LINE_SCANNER/PUSH_FRAME/ cameras/0000001.json", {"0000001.json", "PUSH_FRAME", "not supported"});
  refused("sed -i s/,0.0065]/,0.065]/ cameras/0000001.json",
          {"network.net", "outside the camera's time span", "0000001.json"});
  refused("sed -i s/1737.4/3396/g cameras/0000001.json", {"0000001.json", "one body"});
  refused("echo KAGUYA/TC3/1 > held", {"held:1", "no serial"}, "--hold held");
  refused("true", {"--spsolve"}, "--spacecraft-position-sigma 100");
  refused("true", {"cameras.csv", "raster"}, "--dem cameras.csv");
  expect(orbiter, "quire adjust in/network.net -o out", 2, {"--cameras"});
  orbiter.rewrite([](isis::ControlPoint& point) { point.id = point.id == "p7" ? "p6" : point.id; });
  refused("true", {"network.net", "'p6' is listed twice"});
}

}  // namespace
}  // namespace quire::test
