#include "engine/simulate/tables.h"

#include "engine/formats/text/csv_cells.h"
#include "engine/simulate/start_values.h"

namespace quire::simulation {
namespace {

void write_true_rotation(const RotationModel& model, const std::filesystem::path& folder) {
  Rows rows(folder / "rotation.csv", "parameter,value");
  for (const Coefficient coefficient : model.estimated)
    rows.text(coefficient.name()).number(model.get(coefficient)).end();
  rows.close();
}

void write_true_bal_cameras(const Scene& scene, const std::filesystem::path& folder) {
  Rows rows(folder / "cameras.csv", "camera,model,f,k1,k2");
  for (std::uint32_t image = 0; image < scene.views().size(); ++image) {
    const Lens& lens = scene.lens_of(image);
    rows.id(image).text("bal").numbers({lens.focal(), lens.k1, lens.k2}).end();
  }
  rows.close();
}

}  // namespace

Rows::Rows(const std::filesystem::path& path, std::string_view header, char delimiter)
    : file_(path), delimiter_(delimiter) {
  text(header).end();
}

Rows& Rows::text(std::string_view cell) {
  row_.append(cell) += delimiter_;
  return *this;
}

Rows& Rows::id(std::uint64_t cell) {
  append_integer(row_, static_cast<std::int64_t>(cell));
  row_ += delimiter_;
  return *this;
}

Rows& Rows::number(double cell, int digits) {
  digits == kAllDigits ? append_number(row_, cell) : append_number(row_, cell, digits);
  row_ += delimiter_;
  return *this;
}

Rows& Rows::numbers(const Vector3& cells, int digits) {
  for (const double cell : cells) number(cell, digits);
  return *this;
}

void Rows::end() {
  row_.back() = '\n';
  file_.write(row_);
  row_.clear();
}

void write_cameras(const Scene& scene, const std::filesystem::path& folder, Values values) {
  const SimulateOptions& options = scene.design().options;
  const bool estimated = values == Values::given && options.self_calibrate;
  Random random(options.seed, Stream::cameras);
  Rows rows(folder / "cameras.csv", "camera,model,width,height,pixel_size,c,x0,y0,k1,k2,estimate");
  for (const Lens& truth : scene.design().lenses) {
    const Lens lens = estimated ? start_lens(truth, options.start_error, random) : truth;
    rows.text(lens.id).text("brown_forward").numbers({lens.width, lens.height, lens.pixel_size}).number(lens.c);
    for (const double offset : lens.offset) rows.number(offset * lens.pixel_size, 15);
    rows.number(lens.k1 / std::pow(lens.c, 2)).number(lens.k2 / std::pow(lens.c, 4));
    rows.text(estimated ? "c x0 y0 k1 k2" : "").end();
  }
  rows.close();
}

void write_images(const Scene& scene, const std::filesystem::path& folder, Values values) {
  const Design& design = scene.design();
  const Labels labels(design);
  const bool positions = values == Values::given && !std::isnan(design.campaigns[0].position_sigma);
  const bool angles = values == Values::given && !std::isnan(design.campaigns[0].angle_sigma);
  Random random(design.options.seed, Stream::poses);
  Rows rows(folder / "images.csv",
            std::string("image,camera,x,y,z,omega,phi,kappa") + (design.inertial ? ",time" : "") +
                (positions ? ",sigma_x,sigma_y,sigma_z" : "") + (angles ? ",sigma_omega,sigma_phi,sigma_kappa" : ""));
  for (std::uint32_t image = 0; image < scene.views().size(); ++image) {
    const View& view = scene.views()[image];
    const Pose pose = values == Values::truth ? true_pose(scene, image) : given_pose(scene, image, random);
    rows.id(labels.image(image)).text(design.bal ? std::to_string(image) : scene.lens_of(image).id);
    rows.numbers(labels.place(pose.centre)).numbers(pose.angles / radians_per(AngleUnit::degrees));
    if (design.inertial) rows.number(view.time);
    if (positions) rows.numbers(Vector3::Constant(design.campaigns[view.campaign].position_sigma), 15);
    if (angles) rows.numbers(Vector3::Constant(design.campaigns[view.campaign].angle_sigma), 15);
    rows.end();
  }
  rows.close();
}

Simulation write_truth(const Scene& scene, const std::filesystem::path& folder, const PointVisitor& visit) {
  constexpr std::uint64_t kPointsPerReport = 1 << 16;
  const Design& design = scene.design();
  const std::filesystem::path truth = folder / "truth";
  design.bal ? write_true_bal_cameras(scene, truth) : write_cameras(scene, truth, Values::truth);
  write_images(scene, truth, Values::truth);
  if (design.inertial) write_true_rotation(design.rotation, truth);

  const Labels labels(design);
  Simulation counts{folder, design.all_images(), design.points};
  Rows points(truth / "points.csv", "point,x,y,z");
  Rows blunders(truth / "blunders.csv", "image,point,error_x,error_y");
  for_each_point(scene, [&](std::uint64_t index, const Point& point) {
    counts.rays += point.rays.size();
    points.id(labels.point(index)).numbers(labels.place(point.truth)).end();
    if (point.blunder) {
      ++counts.blunders;
      const Eigen::Vector2d& error = point.blunder->error;
      blunders.id(labels.image(point.blunder->image)).id(labels.point(index));
      blunders.number(error.x() + 0).number((design.bal ? error.y() : -error.y()) + 0).end();  // Adding 0 mends a −0.
    }
    visit(index, point);
    if (design.options.progress && (index + 1) % kPointsPerReport == 0) {
      design.options.progress(static_cast<double>(index) / design.points);
    }
  });
  points.close();
  blunders.close();
  return counts;
}

}  // namespace quire::simulation
