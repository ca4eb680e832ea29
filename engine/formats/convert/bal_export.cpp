#include "engine/formats/convert/bal_export.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/formats/bal/bal_text.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/words.h"
#include "engine/model/camera_model.h"
#include "storage/page_stream.h"

namespace quire {
namespace {

/// Text that must wait for the header, whose counts are known last.
class WaitingText {
 public:
  explicit WaitingText(Table& table) : table_(table), writer_(table) {}

  void add(std::string_view text) {
    writer_.transfer(text.data(), text.size());
    size_ += text.size();
  }

  void copy_to(OutputFile& out) {
    writer_.flush();
    PageReader reader(table_);
    for (std::string chunk; size_ > 0; size_ -= chunk.size()) {
      chunk.resize(std::min<std::uint64_t>(size_, 1 << 16));
      reader.transfer(chunk.data(), chunk.size());
      out.write(chunk);
    }
  }

 private:
  Table& table_;
  PageWriter writer_;
  std::uint64_t size_ = 0;
};

}  // namespace

BalExport::Lens BalExport::lens_of(const Network& network, const Camera& camera) const {
  const CameraModel& model = *find_camera_model(camera.model);
  const std::string name = fmt::format("the {} camera {}", model.name, in_quotes(network.objects[camera.object].id));
  std::map<std::string_view, double> left;
  for (std::size_t i = 0; i < model.parameters.size(); ++i)
    left[model.parameters[i]] = network.parameters_of(camera.object)[i].value;
  const auto take = [&](std::string_view parameter) { return std::exchange(left[parameter], 0.0); };

  constexpr std::string_view kPinholes[] = {"SIMPLE_PINHOLE", "PINHOLE", "SIMPLE_RADIAL",
                                            "RADIAL",         "OPENCV",  "FULL_OPENCV"};
  const Sensor& sensor = camera.sensor;
  Lens lens;
  if (model.name == "bal") {
    lens.intrinsics = {take("f"), take("k1"), take("k2")};
  } else if (std::count(std::begin(kPinholes), std::end(kPinholes), model.name) > 0) {
    if (take("fy") != left["fx"]) refuse(name + ", whose fx and fy differ");
    lens = {{take("f") + take("fx"), take("k") + take("k1"), take("k2")}, {take("cx"), take("cy")}, -1};
  } else if (model.name.starts_with("brown")) {
    const double c = take("c");
    lens = {{c, 0, 0}, {take("x0"), take("y0")}};
    if (model.name == "brown_forward" && sensor.r0 == 0)
      lens.intrinsics = {c, take("k1") * c * c, take("k2") * c * c * c * c};
    if (sensor.pixel_size > 0) {
      lens.intrinsics[0] /= sensor.pixel_size;
      lens.principal_point = {sensor.width / 2 + lens.principal_point[0] / sensor.pixel_size,
                              sensor.height / 2 - lens.principal_point[1] / sensor.pixel_size};
      lens.y_sign = -1;
    }
  } else {
    refuse("the projection of " + name);
  }
  for (const auto& [parameter, value] : left) {
    if (value != 0) refuse(fmt::format("{} of {}", parameter, name));
  }
  return lens;
}

std::vector<BalExport::Lens> BalExport::lenses_of(const Network& network, bool split_cameras) {
  std::vector<Lens> lenses;
  std::vector<bool> camera_used(network.cameras.size()), pose_used(network.objects.size());
  bool estimates_differ = false;
  make_room(network.images.size() * sizeof(Lens));
  lenses.reserve(network.images.size());
  for (const Image& image : network.images) {
    const Camera& camera = network.cameras[image.camera];
    if (image.mount != kNone || pose_used[image.pose]) refuse("the rig of image " + in_quotes(image.id));
    lenses.push_back(lens_of(network, camera));
    const auto parameters = network.parameters_of(camera.object);
    const auto free =
        std::count_if(parameters.begin(), parameters.end(), [](const Parameter& p) { return !p.fixed(); });
    if (camera_used[image.camera] && free > 0 && !split_cameras) {
      refuse(fmt::format("that images share camera {} (--split-cameras gives each its own)",
                         in_quotes(network.objects[camera.object].id)));
    }
    estimates_differ = estimates_differ || free != 3 || camera.model != "bal";
    camera_used[image.camera] = pose_used[image.pose] = true;
  }
  if (estimates_differ) {
    warn({"estimate_lost", "", "",
          "BAL does not store which intrinsics are free; its readers estimate f, k1 and k2 of each image"});
  }
  return lenses;
}

void BalExport::write(const Network& network, const std::filesystem::path& file, bool split_cameras) {
  require_plain(network);
  finish_adding();
  const std::vector<Lens> lenses = lenses_of(network, split_cameras);

  OutputFile ids(bal_ids_file(file));
  ids.write("object,index,id\n");
  bool renumbered = false;
  std::string text;
  const auto record_id = [&](std::string_view object, std::uint64_t index, std::string_view id) {
    const std::string number = std::to_string(index);
    renumbered = renumbered || id != number;
    append_id(text.assign(object).append(",").append(number).append(","), id);
    ids.write(text += '\n');
  };
  for (std::size_t i = 0; i < network.images.size(); ++i) record_id("image", i, network.images[i].id);

  WaitingText rays(pager()->table("export_ray_text", Packing::compressed)),
      points(pager()->table("export_point_text", Packing::compressed));
  std::int64_t ray_count = 0, point_count = 0;
  for_each_point([&](const Group& point) {
    record_id("point", point_count, point.id);
    std::stable_sort(point.rays.begin(), point.rays.end(),
                     [](const Ray& a, const Ray& b) { return a.image < b.image; });
    text.clear();
    for (const Ray& ray : point.rays) {
      const Lens& lens = lenses[ray.image];
      append_bal_ray(
          text, ray.image, point_count,
          {ray.measured[0] - lens.principal_point[0], lens.y_sign * (ray.measured[1] - lens.principal_point[1])});
      ++ray_count;
    }
    rays.add(text);
    text.clear();
    append_three(text, Vector3(point.position.data()), '\n');
    points.add(text);
    ++point_count;
  });
  if (ray_count == 0) refuse("a network without image points");

  OutputFile out(file);
  out.write(fmt::format("{} {} {}\n", network.images.size(), point_count, ray_count));
  rays.copy_to(out);
  for (std::size_t i = 0; i < network.images.size(); ++i) {
    text.clear();
    append_bal_camera(text, bal_camera_values(network, network.images[i], Vector3(lenses[i].intrinsics.data())));
    out.write(text);
  }
  points.copy_to(out);
  out.close();
  if (renumbered) {
    ids.close();
    warn({"renumbered", "", "",
          fmt::format("BAL's ids are indices; {} lists the original ones", bal_ids_file(file).string())});
  } else {
    std::error_code absent;
    std::filesystem::remove(bal_ids_file(file), absent);
  }
}

std::filesystem::path bal_ids_file(const std::filesystem::path& file) { return file.string() + ".ids.csv"; }

}  // namespace quire
