// Several threads must read what one does, and refuse it in the same words.
#include <doctest/doctest.h>
#include <fmt/format.h>

#include "kernels/workers.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

constexpr int kRows = 9000;

std::string outcome_of(const std::filesystem::path& path, int threads) {
  const Workers workers(threads);
  std::string outcome;
  const std::string refusal = refusal_of([&] {
    const WholeInput input(path, {}, &workers);
    CHECK((input.announced > 1 << 20) == (threads > 1));  // The pieces' room, so the threads did take part.
    for (const auto& [id, ray] : input.rays)
      outcome += fmt::format("{} {} {} {} {}\n", id, ray.image, ray.group, ray.measured[0], ray.sigma[1]);
    for (const auto& [id, point] : input.points)
      outcome += fmt::format("{} {} {}\n", id, point.line, point.position[2].value);
    for (const Warning& warning : input.warnings) outcome += warning.message;
  });
  return refusal + outcome;
}

TEST_CASE("an odd row deep in a long table is read, or refused, as by one thread") {
  const Scratch folder(Scratch::Place::memory);
  write_file(folder / "cameras.csv", "camera,model,f,k1,k2\nc,bal,1000,0,0\n");
  write_file(folder / "images.csv", "image,camera\na,c\nb,c\n");
  const auto table = [](const std::string& header, const std::string& odd, const auto& row) {
    std::string text = header;
    for (int i = 0; i < kRows; ++i) text += i == 6000 ? odd : row(i);
    return text;
  };
  const auto ray = [](int i) { return fmt::format("{},p{},{}.25,2,0.5,,\r\n", "ab"[i % 2], i / 2, i); };
  const auto point = [](int i) { return fmt::format("p{},1,2,{}.5,,\n", i, i); };
  const std::string rays = "image,point,x,y,sigma,group,note\n", points = "point,x,y,z,sigma_z,fixed\n";
  write_file(folder / "points.csv", table(points, "q,1,2,3,0.1,yes\n", point));
  const std::string long_note = fmt::format("a,q,1,2,1,,\"{0}\na,r,1,2,1,,\n{0}\"\n", std::string(70000, 'x'));
  int accepted = 0;
  for (const std::string& odd : std::vector<std::string>{
           "", "a,q,1,2,1,second,\n", "a,q,1,2\n", "#a,q,1,2,1,,\n", "a,q,1,2,1,,17\n", "a,\xe9,1,2,1,,\n", long_note,
           rays, "z,q,1,2,1,,\n", "a,q,\"1,5\",2,1,,\n", "a,q,1,2,1,,\"open\n"}) {
    CAPTURE(odd.substr(0, 30));
    write_file(folder / "observations.csv", table(rays, odd, ray));
    const std::string alone = outcome_of(folder.path(), 1);
    accepted += alone.starts_with("accepted");
    CHECK((outcome_of(folder.path(), 3) == alone));
  }
  CHECK(accepted == 8);
}

TEST_CASE("a BAL file's count of observations holds on any number of threads") {
  const Scratch folder(Scratch::Place::memory);
  std::string body;
  for (int i = 0; i < kRows; ++i) body += fmt::format("{} {} {}.5 1\n", i % 2, i % 3, i);
  for (int camera = 0; camera < 2; ++camera) body += "0\n0\n0\n0\n0\n-5\n1000\n0\n0\n";
  for (int i = 0; i < 9; ++i) body += "1\n";
  for (const int promised : {kRows, kRows - 3000, kRows + 1}) {
    write_file(folder / "bal.txt", fmt::format("2 3 {}\n{}", promised, body));
    const std::string alone = outcome_of(folder / "bal.txt", 1);
    CHECK(alone.starts_with("accepted") == (promised == kRows));
    CHECK((outcome_of(folder / "bal.txt", 4) == alone));
  }
}

TEST_CASE("points of three lines keep their numbers on any threads, whatever breaks their rhythm") {
  const Scratch folder(Scratch::Place::memory);
  const std::string bal = "1 {0} 1\n0 0 1 1\n0\n0\n0\n0\n0\n-5\n1000\n0\n0\n";
  const std::string bundler = "# Bundle file v0.3\n1 {0}\n1000 0 0\n1 0 0\n0 1 0\n0 0 1\n0 0 -5\n";
  for (const std::string& head : {bal, bundler}) {
    const auto point = [&](int i) {
      return head == bal ? fmt::format("1\n2\n{}.5\n", i) : fmt::format("1 2 {0}.5\n9 9 9\n1 0 7 {0}.25 3\n", i);
    };
    std::string in_one_line = point(6000);
    std::replace(in_one_line.begin(), in_one_line.end() - 1, '\n', ' ');
    int accepted = 0;
    for (const std::string& odd : {point(6000), in_one_line, "\n\n\n" + point(6000), point(6000) + "#\n",
                                   point(1) + point(2), std::string("x\n")}) {
      CAPTURE(odd);
      std::string text = fmt::format(fmt::runtime(head), 3 * kRows);
      for (int i = 0; i < 3 * kRows; ++i) text += i == 6000 ? odd : point(i);
      write_file(folder / "model.txt", text);
      const std::string alone = outcome_of(folder / "model.txt", 1);
      accepted += alone.starts_with("accepted");
      CHECK((outcome_of(folder / "model.txt", 3) == alone));
    }
    CHECK(accepted == 4);
  }
}

}  // namespace
}  // namespace quire::test
