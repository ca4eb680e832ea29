// The first placement under wrong coordinates and wrong marks. A pixel is 0.1 m, and a misplaced block is tens of
// metres off.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include <set>

#include "tests/colmap/control_field.h"

namespace quire::test {
namespace {

std::set<std::string> named_by(const WholeInput& input, std::string_view kind) {
  std::set<std::string> names;
  for (const Warning& warning : input.warnings) {
    if (warning.kind == kind) names.insert(warning.point.empty() ? warning.image : warning.point);
  }
  return names;
}

TEST_CASE("clean control loses no mark, however coarse its coordinates are") {
  for (unsigned seed = 0; seed < 120; ++seed) {
    CAPTURE(seed);
    ControlField field(seed, 4 + seed % 7, 2 + seed % 3, seed % 2 == 0 ? 0.02 : 2);
    field.sigma = 0.02;                                     // Coarse control often claims more than it has.
    field.marks.resize(field.marks.size() - 1 - seed % 3);  // The last point keeps one mark.
    const WholeInput input = field.read();
    CHECK(input.left_out.empty());
    CHECK(input.network.measurements.size() == field.known.size());
    if (seed % 2 == 0) CHECK(warning_kinds(input) == "");
  }
}

TEST_CASE("wrong coordinates do not move the start, are named, and stay observations") {
  for (unsigned seed = 0; seed < 120; ++seed) {
    CAPTURE(seed);
    const unsigned mistake = seed % 4;
    ControlField field(seed, (mistake == 0 ? 5 : 4) + seed / 4 % 5, 2 + seed % 3, 0.02, seed % 5 == 0 ? 0 : 20);
    std::size_t a = field.random() % field.known.size();
    if (mistake == 2 && std::abs(field.known[a].x() - field.known[a].y()) < 20) a = (a + 1) % field.known.size();
    const std::size_t b = (a + 1 + field.random() % (field.known.size() - 1)) % field.known.size();
    std::set<std::string> wrong = {field.label(a)};
    if (mistake == 0) std::swap(field.known[a], field.known[b]), wrong.insert(field.label(b));
    if (mistake == 1) field.known[a][seed % 3] += 9000;
    if (mistake == 2) field.known[a] = Vector3(field.known[a].y(), field.known[a].x(), field.known[a].z());
    if (mistake == 3) field.known[a].z() += 100;
    if (mistake == 2 && std::abs(field.known[a].x() - field.known[a].y()) < 20) continue;
    const WholeInput input = field.read();
    CHECK(field.worst_miss(input) < 5);
    CHECK(named_by(input, "control_outlier") == wrong);
    CHECK(input.left_out.empty());
    CHECK(input.network.measurements.size() == field.known.size());
    if (mistake == 0) CHECK_MENTIONS(input.warnings.at(0).message, "lies at the coordinates of");
  }
}

TEST_CASE("a mark with the wrong label is left out, and nothing else is blamed") {
  for (unsigned seed = 0; seed < 150; ++seed) {
    CAPTURE(seed);
    ControlField field(seed, 5 + seed % 5, 2 + seed % 3);
    const std::size_t index = field.random() % field.marks.size(), right = field.marks[index].point;
    const std::size_t wrong = (right + 1 + field.random() % (field.known.size() - 1)) % field.known.size();
    field.marks[index].point = wrong;
    // Every other time, only one right mark stands against the wrong one.
    for (std::size_t i = field.marks.size(), kept = 0; i-- > 0 && seed % 2 == 1;) {
      if (i != index && field.marks[i].point == wrong && kept++ > 0) field.marks[i].image = SIZE_MAX;
    }
    const std::string image = field.scene.images[field.marks[index].image].name;
    const auto is_dropped = [](const ControlField::Mark& mark) { return mark.image == SIZE_MAX; };
    const std::size_t line = 2 + index - std::count_if(field.marks.begin(), field.marks.begin() + index, is_dropped);
    std::erase_if(field.marks, is_dropped);
    const WholeInput input = field.read();
    CHECK(field.worst_miss(input) < 5);
    REQUIRE(warning_kinds(input) == "wrong_mark ");
    REQUIRE(input.left_out.size() == 1);
    CHECK(input.left_out[0].image == image);
    CHECK_MENTIONS(input.warnings[0].message,
                   fmt::format("gcp_list.txt:{}: the mark of '{}' in '{}'", line, field.label(wrong), image));
    CHECK_MENTIONS(input.warnings[0].message, fmt::format("should probably be '{}'", field.label(right)));
    CHECK(std::ranges::count_if(input.rays, [](const auto& ray) { return ray.first.starts_with('P'); }) + 1 ==
          std::ssize(field.marks));
  }
}

TEST_CASE("two marks with the wrong label do not outvote the right one") {
  ControlField field(1, 6, 4);
  field.marks[4].point = field.marks[5].point = 0;
  field.marks.erase(field.marks.begin(), field.marks.begin() + 3);
  const WholeInput input = field.read();
  REQUIRE(warning_kinds(input) == "wrong_mark wrong_mark ");
  CHECK_MENTIONS(input.warnings[0].message, "gcp_list.txt:3:");
  CHECK_MENTIONS(input.warnings[1].message, "gcp_list.txt:4:");
}

TEST_CASE("one mark for each point places a model, even with a wrong one among them") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    const bool spoilt = seed % 2 == 1;
    ControlField field(seed, (spoilt ? 7 : 5) + seed % 3, 1);
    if (spoilt) field.known[2].x() += 9000;
    const WholeInput input = field.read();
    CHECK(field.worst_miss(input) < 5);
    CHECK(warning_kinds(input) == (spoilt ? "wrong_mark " : ""));
    if (spoilt) CHECK(named_by(input, "wrong_mark") == std::set<std::string>{"P2"});
  }
  CHECK_MENTIONS(refusal_of([] { ControlField(1, 3, 1).read(); }), "it takes four");
}

TEST_CASE("mirrored control, and control without a majority, are named") {
  for (unsigned seed = 0; seed < 20; ++seed) {
    CAPTURE(seed);
    const bool flat = seed % 2 == 0;
    ControlField field(seed, 6 + seed % 4, 3, 0.02, flat ? 0 : 20);
    for (Vector3& point : field.known) std::swap(point.x(), point.y());
    if (flat) {
      CHECK(warning_kinds(field.read()) == "upside_down ");
    } else {
      CHECK_MENTIONS(refusal_of([&] { field.read(); }), "mirrored");
    }
    for (Vector3& point : field.known) point = {field.uniform(-90, 90), field.uniform(-90, 90), field.uniform(-90, 90)};
    CHECK_MENTIONS(refusal_of([&] { field.read(); }), "no majority");
  }
}

TEST_CASE("wrong positions do not move the start, are named, and stay observations") {
  for (unsigned seed = 0; seed < 30; ++seed) {
    CAPTURE(seed);
    ControlField field(seed, 0, 0);
    std::string lines = "local\n";
    std::set<std::string> wrong;
    for (const std::size_t image : {1, 3, 5, 7, 9, 11, 12}) {
      Vector3 at = field.scene.centre(image);
      const std::string& name = field.scene.images[image].name;
      if (image / 2 == seed % 7 || image / 2 == (seed / 7 + seed + 1) % 7) {
        at = seed % 2 == 0 ? Vector3::Zero() : Vector3(at + Vector3(field.uniform(30, 9000), 0, 0));
        wrong.insert(name);
      }
      lines += fmt::format("{} {} {} {}\n", name, at.x(), at.y(), at.z());
    }
    write_file(field.folder / "geo.txt", lines);
    const WholeInput input(field.folder / "model", {.positions = field.folder / "geo.txt", .position_sigma = {{1, 1}}});
    CHECK(field.worst_miss(input) < 1e-6);
    CHECK(named_by(input, "position_outlier") == wrong);
    CHECK(input.network.measurements.size() == 7);
  }
}

}  // namespace
}  // namespace quire::test
