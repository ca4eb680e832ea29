#include <doctest/doctest.h>

#include "engine/formats/text/words.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

TEST_CASE("BAL and Bundler files of one network agree") {
  const Scratch scratch;
  write_folder(scratch.path(), {{"a", tiny_bal()}, {"b", tiny_bundler()}});
  const WholeInput bal(scratch / "a"), bundler(scratch / "b");
  const auto pose = bal.network.parameters_of(bal.network.images[1].pose);
  CHECK(pose[1].value == doctest::Approx(0.25));
  CHECK(pose[2].value == doctest::Approx(10));
  CHECK(pose[5].value == doctest::Approx(-std::acos(0)));
  CHECK(bundler.vtpv() == doctest::Approx(bal.vtpv()).epsilon(1e-12));
  CHECK(bundler.network.images[1].id == "2");
  REQUIRE(bundler.warnings.size() == 2);
  CHECK((bundler.warnings[0].image == "1" && bundler.warnings[1].point == "1"));
}

TEST_CASE("a broken BAL or Bundler file is refused at its line") {
  const std::pair<std::string, const char*> cases[] = {
      {replaced(tiny_bal(), "2 3 5", "2000000000 3 5"), ":1: the header's number of cameras is '2000000000'"},
      {replaced(tiny_bal(), "2 3 5", "2 -3 5"), ":1: the header's number of points"},
      {replaced(tiny_bal(), "2 3 5", "2 3 900000000000"), ":7: the observations end after 5"},
      {replaced(tiny_bal(), "2 3 5", "2 900000000000 5"), "it is truncated"},
      {replaced(tiny_bal(), "1 2 9", "2 2 9"), ":6: an observation's camera index is '2'"},
      {replaced(tiny_bal(), "510", "nan"), ":22: a camera's f, k1 or k2 is 'nan'"},
      {tiny_bal().substr(0, tiny_bal().size() - 2), "the file ends before a point's coordinate"},
      {tiny_bal() + "1\n", ":34: the file goes on"},
      {replaced(tiny_bundler(), "v0.3", "v0.4"), ":1: of Bundler's formats, only v0.3"},
      {replaced(tiny_bundler(), "0 -1 0", "0 1 0"), ":17: the matrix of camera 2 is not a rotation"},
      {"image,point,x,y\n", "name its folder"}};
  const Scratch scratch;
  for (const auto& [content, message] : cases) {
    write_file(scratch / "file", content);
    CHECK_MENTIONS(refusal_of([&] { WholeInput(scratch / "file", {}); }), message);
  }
}

TEST_CASE("real BAL files start at Ceres's cost, and a Bundler result fits to a pixel" *
          doctest::skip(no_data("bal") || no_data("bundler"))) {
  CHECK(std::abs(WholeInput(data_folder() / "bal/problem-49-7776-pre.txt").vtpv() - 1701824.9) < 0.05);
  CHECK(std::abs(WholeInput(data_folder() / "bal/problem-21-11315-pre.txt.bz2").vtpv() - 8826478.6) < 0.05);
  const WholeInput bundler(data_folder() / "bundler/balbianello.out");
  CHECK(bundler.points.size() == 544);
  CHECK(bundler.vtpv() < static_cast<double>(bundler.rays.size()));
}

}  // namespace
}  // namespace quire::test
