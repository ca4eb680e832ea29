// The bulk of a folder is read on all threads, and not by the JSON parser. That must not show.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <random>

#include "engine/formats/opensfm/plain_points.h"
#include "quire/error.h"
#include "tests/opensfm/drone_block.h"

namespace quire::test {
namespace {

struct PointsRead {
  std::string listing;  // It ends with the line of a refusal.
  std::size_t plain = 0;
};

// On no threads, the parser reads it all.
PointsRead read_points_on(const std::filesystem::path& file, int threads) {
  const Workers workers(threads);
  opensfm::PlainPoints plain(workers);
  PointsRead read;
  const auto list = [&](std::string_view id, std::uint64_t line, const Json& value) {
    read.listing += fmt::format("{} {} {}\n", id, line, value.dump());
  };
  try {
    opensfm::stream_json(file, 1, [&](opensfm::JsonPiece& piece) {
      if (piece.level != 1) return;
      if (piece.value.contains("coordinates") && piece.value["coordinates"].is_array()) {
        for (Json& value : piece.value["coordinates"])
          value = value.is_number() ? Json(value.get<double>() + 0) : value;
      }
      list(piece.key, piece.line, piece.value);
      if (threads == 0) return;
      plain.read_on(piece, [&](const opensfm::PlainPoint& point) {
        const auto [x, y, z] = point.position;
        list(point.id, point.line,
             Json::parse(fmt::format("{}{}{}", point.head, Json{x + 0, y + 0, z + 0}.dump(), point.tail)));
        ++read.plain;
      });
    });
  } catch (const InputError& error) {
    const std::string message = error.what();
    read.listing += message.substr(0, message.find(','));  // With the line and the column.
  }
  return read;
}

std::string points_text(int count, int indent) {
  Json points = Json::object();
  for (int i = 0; i < count; ++i) {
    const Json point = {{"color", {10, 0.5, 200}}, {"coordinates", {i / 7.0, -1e-7, 30}}, {"error", 0.25}};
    points.get_ref<Json::object_t&>().emplace_back(std::to_string(i), point);
  }
  return points.dump(indent);
}

TEST_CASE("plain points are those that the parser finds, and a spoiled file is refused at the same place") {
  const Scratch scratch(Scratch::Place::memory);
  const std::filesystem::path file = scratch / "points.json";
  constexpr std::string_view kTyped = "0123456789.-+eE,:[]{}\" \n\\x";
  std::mt19937 random(7);
  int refused = 0;
  for (int trial = 0; trial < 1500; ++trial) {
    std::string text = points_text(5, trial % 2 == 0 ? 4 : -1);
    text.replace(random() % text.size(), random() % 2, random() % 2, kTyped[random() % kTyped.size()]);
    CAPTURE(text);
    write_file(file, text);
    const std::string expected = read_points_on(file, 0).listing;
    refused += !expected.ends_with('\n');
    REQUIRE(read_points_on(file, 1).listing == expected);
  }
  CHECK((refused > 300 && refused < 1200));
}

TEST_CASE("plain points go on after an odd one, in a file of many batches") {
  const Scratch scratch(Scratch::Place::memory);
  std::string text = points_text(12000, 8);
  text.insert(text.find("\"color\"", text.size() / 2), "\"note\": \"}\", ");
  write_file(scratch / "points.json", text);
  const std::string expected = read_points_on(scratch / "points.json", 0).listing;
  for (const int threads : {1, 3}) {
    const PointsRead read = read_points_on(scratch / "points.json", threads);
    CHECK((read.listing == expected));
    CHECK(read.plain == 12000 - 2);
  }
}

TEST_CASE("a block gives the same tables and the same model on any threads") {
  const Scratch scratch(Scratch::Place::memory);
  DroneBlock block({.points = 1500});
  block.features[5000].x += 0.02;
  block.features[4000].shot = "not reconstructed";
  block.write(scratch / "in");
  for (const int threads : {1, 3}) {
    Options options = with_snooping();
    options.threads = threads;
    run_adjustment(scratch / "in", scratch / std::to_string(threads), options);
  }
  CHECK((tables_in(scratch / "1") == tables_in(scratch / "3")));
  for (const std::string name : {"/model/tracks.csv", "/model/reconstruction.json"})
    CHECK((read_file(scratch / ("1" + name)) == read_file(scratch / ("3" + name))));
  const DroneBlock::Feature& wrong = block.features[5000];
  CHECK(read_file(scratch / "3/model/tracks.csv").find(wrong.shot + "\t" + wrong.track + "\t") == std::string::npos);
}

}  // namespace
}  // namespace quire::test
