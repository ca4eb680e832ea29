#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/formats/pck/pck.h"
#include "engine/simulate/start_values.h"
#include "engine/simulate/tables.h"

namespace quire::simulation {
namespace {

/// Writes observations.csv through a pool from which rows leave at random, so no order can be relied on.
class ShuffledObservations {
 public:
  ShuffledObservations(const Scene& scene, const std::filesystem::path& folder)
      : scene_(scene),
        labels_(scene.design()),
        random_(scene.design().options.seed, Stream::row_order),
        rows_(folder / "observations.csv", "image,point,x,y,sigma") {
    for (const Lens& lens : scene.design().lenses) sigmas_.push_back(fmt::format("{}", lens.sigma));
  }

  void add(std::uint64_t point, const Sighting& ray) {
    constexpr std::size_t kPoolSize = 1 << 16;
    const Lens& lens = scene_.design().lenses[ray.lens];
    pool_.push_back({point, ray.image, ray.lens, lens.width / 2 + ray.pixel.x(), lens.height / 2 - ray.pixel.y()});
    if (pool_.size() == kPoolSize) write_one();
  }

  void close() {
    while (!pool_.empty()) write_one();
    rows_.close();
  }

 private:
  struct Row {
    std::uint64_t point;
    std::uint32_t image;
    std::uint32_t lens;
    double u;
    double v;
  };

  void write_one() {
    const int digits = pixel_digits(scene_.design().options);
    Row& row = pool_[random_.below(pool_.size())];
    rows_.id(labels_.image(row.image)).id(row.point).number(row.u, digits).number(row.v, digits);
    rows_.text(sigmas_[row.lens]).end();
    row = pool_.back();
    pool_.pop_back();
  }

  const Scene& scene_;
  Labels labels_;
  Random random_;
  Rows rows_;
  std::vector<std::string> sigmas_;
  std::vector<Row> pool_;
};

void write_body(const Scene& scene, const std::filesystem::path& folder) {
  const RotationModel& model = scene.design().rotation;
  write_pck(folder / "body.tpc", model, "The true rotation of a simulated " + scene.design().kind + ".");
  const std::vector<std::string> names = model.parameter_names();
  std::string text = fmt::format("[body]\npck = \"body.tpc\"\nnaif_id = {}\n", model.naif_id);
  if (!names.empty()) text += fmt::format("estimate = [\"{}\"]\n", fmt::join(names, "\", \""));
  if (!names.empty() && scene.design().options.start_error > 0) {
    text += "\n# False on purpose: the kernel holds the truth.\n[body.start]\n";
    const std::vector<double> starts = start_coefficients(scene);
    for (std::size_t i = 0; i < names.size(); ++i) text += fmt::format("\"{}\" = {}\n", names[i], starts[i]);
  }
  OutputFile file(folder / "project.toml");
  file.write(text);
  file.close();
}

}  // namespace

Simulation write_project(const Scene& scene, const std::filesystem::path& folder) {
  const Design& design = scene.design();
  write_cameras(scene, folder, Values::given);
  write_images(scene, folder, Values::given);
  if (design.inertial) write_body(scene, folder);

  const Labels labels(design);
  const int start_digits = design.options.start_error >= 1 ? 10 : kAllDigits;
  Rows points(folder / "points.csv", design.control ? "point,x,y,z,sigma_x,sigma_y,sigma_z" : "point,x,y,z");
  ShuffledObservations observations(scene, folder);
  Simulation counts = write_truth(scene, folder, [&](std::uint64_t index, const Point& point) {
    const std::uint64_t id = labels.point(index);
    points.id(id).numbers(labels.place(point.given), point.sigma > 0 ? kAllDigits : start_digits);
    if (design.control) points.numbers(Vector3::Constant(point.sigma));
    points.end();
    for (const Sighting& ray : point.rays) observations.add(id, ray);
  });
  points.close();
  observations.close();  // Last, since a folder without it is no project.
  return counts;
}

}  // namespace quire::simulation
