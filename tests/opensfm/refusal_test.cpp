#include <doctest/doctest.h>

#include <random>

#include "engine/formats/input.h"
#include "quire/error.h"
#include "storage/pager.h"
#include "tests/opensfm/drone_block.h"
#include "tests/support/mutation.h"

namespace quire::test {
namespace {

const DroneBlock& tiny_drone_block() {
  static const DroneBlock kBlock({.points = 12, .rig = true, .gps_sigma = 1, .control = 3});
  return kBlock;
}

std::string refusal_after(const std::function<void(DroneBlock&)>& spoil, const Options& options = test_options()) {
  const Scratch scratch;
  DroneBlock block = tiny_drone_block();
  spoil(block);
  block.write(scratch.path());
  return refusal(scratch.path(), options);
}

TEST_CASE("a spoiled reconstruction is refused with its place and cause") {
  constexpr const char* kShot = "DJI 0_00left.JPG";
  const auto of_part = [](const std::function<void(Json&)>& spoil) {
    return refusal_after([&](DroneBlock& block) { spoil(block.parts[0]); });
  };
  CHECK_MENTIONS(of_part([](Json& part) { part["cameras"]["lens"]["projection_type"] = "tilted"; }),
                 "reconstruction.json:4: camera 'lens' has the unknown projection_type 'tilted'; the types are");
  CHECK_MENTIONS(of_part([&](Json& part) { part["shots"][kShot].erase("camera"); }),
                 "reconstruction.json:20: shot 'DJI 0_00left.JPG' has no \"camera\"");
  CHECK_MENTIONS(of_part([&](Json& part) { part["shots"][kShot]["camera"] = "other"; }),
                 "reconstruction.json:20: shot 'DJI 0_00left.JPG' has the camera 'other', which is not among");
  CHECK_MENTIONS(of_part([&](Json& part) { part["shots"][kShot]["rotation"].erase(0); }), "a list of 3 numbers");
  CHECK_MENTIONS(of_part([](Json& part) { part["cameras"]["lens"]["width"] = 0; }), "width and height");
  CHECK_MENTIONS(of_part([](Json& part) { part["cameras"]["lens"]["focal_x"] = "0,62"; }), "where a number");
  CHECK_MENTIONS(of_part([](Json& part) { part["rig_cameras"].erase("left"); }), "which \"rig_cameras\" lacks");
  CHECK_MENTIONS(of_part([](Json& part) { part.erase("points"); }), "has no points");
  CHECK_MENTIONS(of_part([](Json& part) { part.erase("reference_lla"); }), "put reference_lla.json beside");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) { block.parts.push_back(Json(block.parts[0])); }),
                 "an earlier part too");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) { block.parts = Json(block.parts[0]); }), "a list of parts");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) { block.features[1].x = 1234.5; }), "tracks.csv:3: (1234.5, ");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) {
                   block.features = {{"a.jpg", "1", 0, 0, 0.001}};
                 }),
                 "of one run");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) { block.control["points"][1]["id"] = "P0"; }), "used twice");
  CHECK_MENTIONS(refusal_after([](DroneBlock& block) { block.control["points"][0]["role"] = "test"; }),
                 "nor checkpoint");
}

TEST_CASE("options that an OpenSfM folder cannot follow are refused") {
  const auto with = [](const std::function<void(ReadOptions&)>& set, const std::function<void(DroneBlock&)>& spoil) {
    Options options = test_options();
    set(options.read);
    return refusal_after(spoil, options);
  };
  const auto as_it_is = [](DroneBlock& /*block*/) {};
  CHECK_MENTIONS(with([](ReadOptions& read) { read.estimate = {{"fx k6"}}; }, as_it_is), "has a parameter 'k6'");
  CHECK_MENTIONS(with([](ReadOptions& read) { read.gnss = {"shfit"}; }, as_it_is), "there is no term 'shfit'");
  CHECK_MENTIONS(with([](ReadOptions& read) { read.gnss = {"shift"}, read.no_priors = true; }, as_it_is),
                 "none is read");
  CHECK_MENTIONS(with([](ReadOptions& read) { read.gnss = {"shift"}; },
                      [](DroneBlock& block) { block.control["points"].clear(); }),
                 "add at least one control point");
  CHECK_MENTIONS(with([](ReadOptions& read) { read.gnss = {"drift"}; },
                      [](DroneBlock& block) { block.parts[0]["shots"]["DJI 0_00left.JPG"]["capture_time"] = 0.0; }),
                 "reconstruction.json:20: 'DJI 0_00left.JPG' has no time");
}

TEST_CASE("a file that is cut short or missing gives exit status 2") {
  const Scratch scratch;
  const auto cut = [&](const char* name, std::size_t bytes, int version) {
    tiny_drone_block().write(scratch / "in", version);
    std::filesystem::resize_file(scratch / "in" / name, bytes);
    const Finished run = run_shell("quire adjust in -o out --restart", scratch.path());
    CHECK(run.status == 2);
    return run.output;
  };
  CHECK_MENTIONS(cut("reconstruction.json", 700, 2), "the JSON ends too early, within 'shots' > 'DJI 0_00left.JPG'");
  CHECK_MENTIONS(cut("reconstruction.json", 0, 2), "reconstruction.json:1: the JSON ends too early");
  CHECK_MENTIONS(cut("ground_control_points.json", 500, 2), "the JSON ends too early, within 'points'");
  CHECK_MENTIONS(cut("tracks.csv", 60, 2), "tracks.csv:2: the line has 4 values between tabs, where version 2 has 11");
  CHECK_MENTIONS(cut("tracks.csv", 90, 102), "tracks.csv: record 2: the file ends within it");
  std::filesystem::remove(scratch / "in/tracks.csv");
  CHECK_MENTIONS(refusal(scratch / "in"), "no tracks.csv");
}

TEST_CASE("tracks that end early at the end of a line are amber") {
  const Scratch scratch;
  DroneBlock block({.points = 60});
  std::erase_if(block.features, [](const DroneBlock::Feature& feature) { return feature.track == "59"; });
  block.write(scratch / "in");
  CHECK(concerns(run_adjustment(scratch / "in", scratch / "out")) == "missing_features ");
}

TEST_CASE("no corruption of an OpenSfM folder gives anything but an InputError") {
  constexpr std::array kSplinters = {"null", "[]", "{}", "\"", "-1", "1e308", ",", "]", "}", "\t", "\n", "\xff", "0"};
  const Scratch scratch(Scratch::Place::memory);
  std::mt19937 random(22);
  struct Reader : RecordSink {
    void add(const PointRecord& /*point*/) override {}
    void add(const RayRecord& /*ray*/) override {}
    void warn(const Warning& /*warning*/) override {}
    Pager* pager() const override { return pages; }
    Pager* pages = nullptr;
  } reader;
  std::filesystem::create_directories(scratch / "store");
  BlockStore store(scratch / "store");
  MemoryBudget budget(std::size_t{1} << 32);
  Pager pager(store, budget);
  reader.pages = &pager;
  for (const auto& [name, version] : std::vector<std::pair<std::string, int>>{
           {"reconstruction.json", 2}, {"ground_control_points.json", 2}, {"tracks.csv", 2}, {"tracks.csv", 103}}) {
    tiny_drone_block().write(scratch / "in", version);
    std::string whole = read_file(scratch / "in" / name);
    if (name.ends_with(".json")) whole = Json::parse(whole).dump();
    int refused = 0;
    for (int round = 0; round < 150; ++round) {
      // From one separator to the next, a splinter replaces a whole value and often leaves the syntax sound.
      std::string text = whole;
      const std::size_t at = std::min(text.find_first_of(":,[\t", random() % text.size()), text.size() - 1) + 1;
      const std::string_view splinter = kSplinters[random() % kSplinters.size()];
      text.replace(at, version > 100 ? splinter.size() : text.find_first_of(",]}\t", at) - at, splinter);
      write_file(scratch / "in" / name, round % 3 == 0 ? mutated_text(whole, random) : text);
      try {
        read_input(find_input(scratch / "in", {}), {}, reader);
      } catch (const InputError&) {
        ++refused;
      }
    }
    CHECK(refused > 30);
    CHECK(refused < 150);
  }
}

}  // namespace
}  // namespace quire::test
