#include "engine/formats/convert/convert.h"

#include <doctest/doctest.h>

#include "engine/formats/text/words.h"
#include "tests/formats/reading.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

FolderContent convertible_project() {
  return {{"cameras.csv",
           "camera,model,width,height,pixel_size,c,x0,y0,k1,k2,estimate\n"
           "A,brown_forward,600,400,0.01,5,0.1,-0.2,1e-2,-1e-3,c\n"},
          {"images.csv",
           "image,camera,x,y,z,omega,phi,kappa,rotation_order\nleft,A,0,0,10,1,2,30,zyx\nright,A,2,0,10,3,-2,95,\n"},
          {"points.csv", "point,x,y,z\n007,1,2,0\n7,-2,1,1\nB,3,-1,0\n"},
          {"observations.csv",
           "image,point,x,y\nright,B,250,200\nleft,007,410,160\nright,7,370,20\nleft,B,400,330\nleft,7,240,120\n"}};
}

TEST_CASE("a project converts to itself") {
  const Scratch scratch;
  write_folder(scratch / "a", awkward_project());
  CHECK(convert(scratch / "a", scratch / "b", {}).rays == 4);
  CHECK(WholeInput(scratch / "b").listing() == WholeInput(scratch / "a").listing());
  CHECK(std::distance(std::filesystem::directory_iterator(scratch.path()), {}) == 2);
}

TEST_CASE("residuals survive every chain of formats") {
  const Scratch scratch;
  write_folder(scratch / "start", convertible_project());
  const double vtpv = WholeInput(scratch / "start").vtpv();
  using enum InputFormat;
  std::filesystem::path from = scratch / "start";
  for (const InputFormat format : {colmap_text, project, bal, colmap_binary, bal, project, bal}) {
    const std::filesystem::path to = from.string() + "+";
    convert(from, to, {format, {}, true});
    CHECK(find_input(to, {}).format == format);
    CHECK(WholeInput(to).vtpv() == doctest::Approx(vtpv).epsilon(1e-11));
    from = to;
  }
  CHECK_FALSE(std::filesystem::exists(from.string() + ".ids.csv"));
  convert(scratch / "start", scratch / "direct", {bal, {}, true});
  CHECK(WholeInput(scratch / "direct").vtpv() == doctest::Approx(vtpv).epsilon(1e-11));
  CHECK_MENTIONS(read_file(scratch / "direct.ids.csv"), "image,1,right\npoint,0,7\n");
}

TEST_CASE("what BAL cannot express is refused, and leaves no file") {
  const std::array<const char*, 4> cases[] = {
      {"cameras.csv", ",c\n", ",c x0\n", "images share camera 'A'"},
      {"cameras.csv", "brown_forward", "brown", "k1 of the brown camera 'A'"},
      {"images.csv", "2,0,10", ",,", "image 'right' has no start values"},
      {"points.csv", "z\n007,1,2,0", "z,sigma_z\n007,1,2,0,0", "point '007'"},
      {"points.csv", "B,", "C,", "point 'B' has no start values"},
      {"points.csv", "007,", "7,", "point '7' is listed twice"},
      {"observations.csv", "y\nright,B,250,200", "y,sigma\nright,B,250,200,2", "different sigma"}};
  for (const auto& [file, from, to, message] : cases) {
    const Scratch scratch;
    FolderContent content = convertible_project();
    content[file] = replaced(content[file], from, to);
    write_folder(scratch / "in", content);
    const ConvertOptions options{InputFormat::bal, {}, std::string_view(file) != "cameras.csv"};
    CHECK_MENTIONS(refusal_of([&] { convert(scratch / "in", scratch / "out", options); }), message);
    CHECK(std::distance(std::filesystem::directory_iterator(scratch.path()), {}) == 1);
  }
}

TEST_CASE("a conversion never touches its input, or mixes with another project") {
  const Scratch scratch;
  write_folder(scratch / "in", convertible_project());
  write_folder(scratch / "other", {{"points.csv", tiny_bal()}, {"frames.txt.gz", tiny_bal()}, {"distances.csv", ""}});
  std::filesystem::create_directory_symlink(scratch / "in", scratch / "link");
  const auto outcome = [&](const char* from, const char* to, InputFormat format) {
    return refusal_of([&] { convert(scratch / from, scratch / to, {format}); });
  };
  CHECK_MENTIONS(outcome("in", "link", InputFormat::project), "overwrite the input");
  CHECK_MENTIONS(outcome("in", "in/.", InputFormat::colmap_binary), "overwrite the input");
  CHECK_MENTIONS(outcome("in", "link/points.csv", InputFormat::bal), "overwrite the input");
  CHECK_MENTIONS(outcome("other/points.csv", "other", InputFormat::project), "overwrite the input");
  CHECK_MENTIONS(outcome("other/frames.txt.gz", "other", InputFormat::colmap_text), "overwrite the input");
  CHECK_MENTIONS(outcome("in", "other", InputFormat::project), "distances.csv is there");
  CHECK_MENTIONS(outcome("in", "other", InputFormat::bal), "not the file");
}

}  // namespace
}  // namespace quire::test
