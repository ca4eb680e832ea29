// How the program treats the terminal, its streams, odd files and slips of the finger.
#include <fmt/format.h>

#include "engine/formats/text/byte_source.h"
#include "engine/job/printable.h"
#include "quire/error.h"
#include "tests/runs/program.h"

namespace quire::test {
namespace {

constexpr const char* kTinyBlock = "quire simulate block --images 9 --points 80 -o in";

TEST_CASE("a typo gets the nearest command or flag, and a workspace its model") {
  const Scratch folder;
  expect(folder, "quire adjsut in -o out", 2, {"did you mean 'adjust'?"});
  expect(folder, "quire adjust in -o out --memroy 1G", 2, {"did you mean '--memory'?"});
  expect(folder, "quire adjust in -o out --max-iter=3", 2, {"did you mean '--max-iterations'?"});
  expect(folder, "quire adjust in --ouput out", 2, {"did you mean '--output'?"});
  for (const char* far : {"quire frobnicate", "quire adjust in -o out --zzzzzz", "quire adjust in --snoop"})
    CHECK(expect(folder, far, 2).find("did you mean") == std::string::npos);
  expect(folder, "mkdir -p scene/sparse/0 && touch scene/sparse/0/cameras.bin scene/sparse/0/points3D.bin", 0);
  expect(folder, "cd scene && quire adjust sparse -o out", 2, {"did you mean sparse/0?"});
  expect(folder, "quire plan scene", 2, {"did you mean scene/sparse/0?"});
}

TEST_CASE("a FIFO in place of any input is refused at once") {
  const Scratch folder;
  expect(folder, std::string(kTinyBlock) + " && mkfifo fifo", 0);
  for (const std::string table : {"observations.csv", "points.csv", "distances.csv", "project.toml"}) {
    expect(folder, fmt::format("rm -rf odd; cp -r in odd; rm -f odd/{0}; mkfifo odd/{0}", table), 0);
    expect(folder, "timeout 20 quire adjust odd -o out", 2, {table.c_str(), "pipe"});
  }
  for (const std::string command :
       {"adjust fifo", "adjust in --outer fifo", "adjust in --joint fifo", "solve fifo fifo", "shape fifo"})
    expect(folder, "timeout 20 quire " + command + " -o out", 2, {"fifo", "pipe"});
}

TEST_CASE("a failed write to standard output is exit 1") {
  const Scratch folder;
  expect(folder, kTinyBlock, 0);
  for (const std::string command :
       {"--version", "--help", "--man-page", "plan in --json", "adjust in -o out", "status out"})
    expect(folder, "quire " + command + " > /dev/full", 1, {"cannot write"});
  expect(folder, "quire plan in >&-", 1, {"cannot write"});
}

TEST_CASE("control characters in ids do not reach the terminal") {
  CHECK(printable("a\x1b[2J\r\x7f\xc2\x9b\x9b ü→\n") == "a\\x1b[2J\\x0d\\x7f\\xc2\\x9b\\x9b ü→\n");
  CHECK(printable("cut \xe2\x86") == "cut \\xe2\\x86");
  const Scratch folder;
  expect(folder, kTinyBlock, 0);
  const std::string id = "evil\x1b]0;title\a";
  CsvRecord image = read_csv(folder / "in/images.csv").at(0);
  image["image"] = id;
  append_row(folder / "in/images.csv", image);
  std::string output = expect(folder, "quire plan in", 0, {"evil\\x1b"});
  output += run_shell("quire adjust in -o out; quire convert in --to bal -o bal", folder.path()).output;
  for (int twice = 0; twice < 2; ++twice) append_row(folder / "in/points.csv", {{{"point", id}}});
  output += expect(folder, "quire adjust in -o out", 2, {"evil", "twice"});
  CHECK(output.find_first_of("\x1b\a") == std::string::npos);
}

TEST_CASE("zeros after a gzip or bzip2 stream are padding, and anything else is damage" *
          doctest::skip(no_program("bzip2"))) {
  const Scratch folder;
  std::string text;
  for (int line = 0; line < 40000; ++line) text += std::to_string(line * 7919 % 10007) + "\n";
  write_file(folder / "text", text);
  const auto unpacked = [&](const std::string& packed) {
    write_file(folder / "packed", packed);
    std::string found(3 * text.size(), '\0');
    found.resize(open_bytes(folder / "packed")->read(found.data(), found.size()));
    return found;
  };
  for (const std::string program : {"gzip", "bzip2"}) {
    CAPTURE(program);
    expect(folder, program + " < text > whole", 0);
    const std::string whole = read_file(folder / "whole");
    for (const std::size_t zeros : {0, 1, 5, 512, 100000}) {
      const auto padded = [&](const std::string& bytes) { return bytes + std::string(zeros, '\0'); };
      CHECK((unpacked(padded(whole)) == text));
      CHECK((unpacked(padded(whole + whole)) == text + text));
      CHECK_THROWS_AS(unpacked(padded(whole.substr(0, whole.size() / 2))), InputError);
      CHECK_THROWS_AS(unpacked(padded(whole + whole.substr(0, 6))), InputError);
      CHECK_THROWS_AS(unpacked(padded(padded(whole) + "x")), InputError);
    }
  }
}

TEST_CASE("a leading zero is no octal, and an empty word does not pass unseen") {
  const Scratch folder;
  expect(folder, "quire simulate block --images 010 --points 90 -o in", 0);
  CHECK(read_csv(folder / "in/images.csv").size() == 10);
  expect(folder, "quire adjust in -o out --max-iterations ''", 2, {"needs a number"});
  expect(folder, "quire adjust in -o out --outer ''", 0, {"--outer is empty"});
  expect(folder, "quire adjust in -o out --max-iterations 0; quire status out", 0, {"RED"});
}

}  // namespace
}  // namespace quire::test
