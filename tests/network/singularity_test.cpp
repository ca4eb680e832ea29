#include <doctest/doctest.h>
#include <fmt/format.h>

#include "tests/support/results.h"

namespace quire::test {
namespace {

// Adjusts a block, spoils it, and requires the rest of it to come out as before.
struct SpoiltBlock {
  SpoiltBlock() {
    simulate(small_block(), folder / "in");
    clean = run_adjustment(folder / "in", folder / "clean");
    image = read_csv(folder / "clean/images.csv").at(0);
    for (const CsvRecord& row : read_csv(folder / "in/observations.csv")) {
      if (row.at("image") == image.at("image")) rays.push_back(row);
    }
  }

  void add_twin_image(const std::string& id) const {
    CsvRecord twin = image;
    twin["image"] = id;
    append_row(folder / "in/images.csv", twin);
  }
  void add_ray(const std::string& on_image, const std::string& point, int like) const {
    CsvRecord ray = rays.at(like);
    ray["image"] = on_image;
    if (!point.empty()) ray["point"] = point;
    append_row(folder / "in/observations.csv", ray);
  }

  std::vector<CsvRecord> adjust(std::uint64_t singularities, const TestHooks& hooks = {}) const {
    const Summary summary = run_adjustment(folder / "in", folder / "out", test_options(), hooks);
    CHECK(summary.converged);
    CHECK(summary.singularities == singularities);
    CHECK(summary.datum_defect == 0);
    CHECK(summary.redundancy == clean.redundancy);
    CHECK(summary.redundancy_sum.value() == doctest::Approx(clean.redundancy).epsilon(1e-7));
    CHECK(summary.vtpv == doctest::Approx(clean.vtpv).epsilon(1e-7));
    const auto points = read_csv_by(folder / "out/points.csv", {"point"});
    for (const CsvRecord& before : read_csv(folder / "clean/points.csv")) {
      CHECK(std::abs(points.at(before.at("point"))("z") - before("z")) < 1e-4 * before("sd_z"));
      CHECK(points.at(before.at("point"))("sd_z") / before("sd_z") == doctest::Approx(1).epsilon(1e-6));
    }
    auto rows = read_csv(folder / "out/singularities.csv");
    CHECK(rows.size() == singularities);
    return rows;
  }

  Scratch folder;
  Summary clean;
  CsvRecord image;
  std::vector<CsvRecord> rays;
};

TEST_CASE("a point with one ray is held and named, and gets no invented coordinates") {
  const SpoiltBlock block;
  block.add_ray(block.image.at("image"), "lonely 007", 0);
  const CsvRecord row = block.adjust(1).at(0);
  CHECK(row.at("object") == "point");
  CHECK(row.at("id") == "lonely 007");
  CHECK(row.at("cause").starts_with("one ray"));
  const CsvRecord point = read_csv_by(block.folder / "out/points.csv", {"point"}).at("lonely 007");
  for (const char* column : {"x", "z", "sd_x", "sd_y", "sd_z", "cov_xy"}) CHECK(point.at(column).empty());
  const CsvRecord ray = read_csv_by(block.folder / "out/residuals.csv", {"point"}).at("lonely 007");
  CHECK(ray("r_x") < 1e-9);
  CHECK(ray.at("w_x").empty());
  CHECK(read_csv_by(block.folder / "out/warnings.csv", {"kind"}).at("single_ray").at("point") == "lonely 007");
}

TEST_CASE("an image with too few points is held and named") {
  for (const int points : {0, 1, 2}) {
    for (const bool paged : {false, true}) {
      CAPTURE(points);
      const SpoiltBlock block;
      block.add_twin_image("weak");
      for (int ray = 0; ray < points; ++ray) block.add_ray("weak", "", ray);
      for (const CsvRecord& row : block.adjust(6 - 2 * points, paged ? finest_paging() : TestHooks())) {
        CHECK(row.at("id") == "weak");
        CHECK(row.at("cause").starts_with("too few points"));
      }
      CHECK(read_csv_by(block.folder / "out/images.csv", {"image"}).at("weak").at("sd_x").empty());
    }
  }
}

TEST_CASE("parallel rays are named, along an axis too") {
  const Scratch folder;
  write_file(folder / "in/cameras.csv", "camera,model,c\nc,brown,100\n");
  write_file(folder / "in/images.csv",
             "image,camera,x,y,z,omega,phi,kappa,sigma_x,sigma_y,sigma_z,sigma_omega,sigma_phi,sigma_kappa\n"
             "high,c,0,0,200,0,0,0,0,0,0,0,0,0\nlow,c,0,0,100,0,0,0,0,0,0,0,0,0\n");
  write_file(folder / "in/points.csv", "point,x,y,z\nbelow,0,0,7\n");
  write_file(folder / "in/observations.csv",
             "image,point,x,y\nhigh,below,0,0\nlow,below,0,0\nhigh,aside,5,0.1\nlow,aside,10,0\n");
  const Summary summary = run_adjustment(folder / "in", folder / "out");
  CHECK(summary.redundancy == 3);
  CHECK(summary.self_check_passed);
  const CsvRecord row = read_csv(folder / "out/singularities.csv").at(0);
  CHECK(row.at("id") + row.at("component") == "belowz");
  CHECK(row.at("cause").starts_with("parallel rays"));
  CHECK(read_csv_by(folder / "out/points.csv", {"point"}).at("below")("z") == 7);
}

TEST_CASE("a parameter that the data cannot determine is held at its value") {
  // Vertical images of flat ground cannot tell the principal distance from the flying height.
  const Scratch folder;
  write_file(folder / "in/cameras.csv", "camera,model,c,estimate\nlens,brown,100,c\n");
  write_file(folder / "in/images.csv",
             "image,camera,x,y,z,omega,phi,kappa\na,lens,0,0,100,0,0,0\nb,lens,10,0,100,0,0,0\n");
  std::string points = "point,x,y,z,sigma_x,sigma_y,sigma_z\n";
  std::string rays = "image,point,x,y\n";
  for (int i = 0; i < 9; ++i) {
    const int x = 20 * (i % 3) - 15;
    const int y = 25 * (i / 3) - 25;
    points += fmt::format("{},{},{},0,0,0,0\n", i, x, y);
    rays += fmt::format("a,{0},{1},{2}\nb,{0},{3},{2}\n", i, x, y, x - 10);
  }
  write_file(folder / "in/points.csv", points);
  write_file(folder / "in/observations.csv", rays);
  CHECK(run_adjustment(folder / "in", folder / "out").singularities == 1);
  const CsvRecord row = read_csv(folder / "out/singularities.csv").at(0);
  CHECK(row.at("object") + "/" + row.at("id") + "/" + row.at("component") == "camera/lens/c");
  CHECK(read_csv(folder / "out/cameras.csv").at(0)("c") == 100);
  CHECK(read_csv(folder / "out/cameras.csv").at(0).at("sd_c").empty());
}

TEST_CASE("each kind of control closes its own motions") {
  const std::vector<std::pair<std::vector<std::string>, int>> cases = {{{"0,0,0"}, 4},
                                                                       {{"0.1,0.1,0.1", "0,0,0"}, 1},
                                                                       {{",,0.1", ",,0.1", ",,0"}, 4},
                                                                       {{"0,0,", "9,9,"}, 3},
                                                                       {{"0,0,0", "0,0,0", ",,50"}, 0}};
  for (const auto& [sigmas, defect] : cases) {
    const int expected = defect;
    CAPTURE(expected);
    const Scratch folder;
    SimulateOptions scene = small_block();
    scene.datum = "free";
    simulate(scene, folder / "in");
    std::string points = "point,x,y,z,sigma_x,sigma_y,sigma_z\n";
    const auto truth = read_csv(folder / "in/truth/points.csv");
    for (std::size_t i = 0; i < sigmas.size(); ++i)
      points += fmt::format("{},{},{},{},{}\n", truth[i].at("point"), truth[i].at("x"), truth[i].at("y"),
                            truth[i].at("z"), sigmas[i]);
    write_file(folder / "in/points.csv", points);
    const Summary summary = run_adjustment(folder / "in", folder / "out");
    CHECK(summary.converged);
    CHECK(summary.datum_defect == defect);
    CHECK(summary.singularities == 0);
    CHECK(summary.self_check_passed);
  }
}

TEST_CASE("without redundancy there are results, with no sigma0 and the sd of the stated sigmas") {
  const Scratch folder;
  write_file(folder / "in/points.csv", "point,z,sigma_z\nA,10,0\n");
  write_file(folder / "in/height_differences.csv", "from,to,height_difference,sigma\nA,B,2.5,0.01\n");
  const Summary summary = run_adjustment(folder / "in", folder / "out");
  CHECK(summary.converged);
  CHECK(summary.redundancy == 0);
  CHECK_FALSE(summary.sigma0);
  CHECK(summary.text.find("without redundancy") != std::string::npos);
  const CsvRecord point = read_csv_by(folder / "out/points.csv", {"point"}).at("B");
  CHECK(point("z") == doctest::Approx(12.5));
  CHECK(point("sd_z") == doctest::Approx(0.01));
}

}  // namespace
}  // namespace quire::test
