#include "engine/formats/bal/write_back.h"

#include <fmt/core.h>

#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/token_reader.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

/// The counts are known only at the end, so the header is padded to a width that any counts fit.
std::string padded_header(const std::string& counts) { return fmt::format("{:<40}\n", counts); }

void append_three(std::string& out, const Vector3& values, char separator) {
  for (int i = 0; i < 3; ++i) {
    append_number(out, values[i]);
    out += i < 2 ? separator : '\n';
  }
}

struct BalCameraValues {
  BalCameraValues() = default;
  BalCameraValues(const Network& network, const Image& image) {
    const auto lens = network.parameters_of(network.cameras[image.camera].object);
    const auto pose = network.parameters_of(image.pose);
    intrinsics = {lens[0].value, lens[1].value, lens[2].value};
    rotation = rotation_from_angles({pose[3].value, pose[4].value, pose[5].value}).transpose();
    translation = -rotation * Vector3(pose[0].value, pose[1].value, pose[2].value);
  }

  Vector3 intrinsics = Vector3::Zero();
  Matrix3 rotation = Matrix3::Zero();
  Vector3 translation = Vector3::Zero();
};

struct SortedBalRay {
  std::array<double, 2> measured;
  std::uint64_t image;
};

std::array<double, 2> read_image_point(TokenReader& tokens) { return {tokens.number("x"), tokens.number("y")}; }

}  // namespace

void write_back_bal(const std::filesystem::path& source, const Network& network, AdjustedPoints& points, Pager& pager,
                    const std::filesystem::path& target) {
  TokenReader tokens(source);
  const auto cameras = static_cast<std::int64_t>(network.images.size());
  tokens.integer("the number of cameras", cameras, cameras);
  tokens.integer("the number of points");
  Table& ray_table = pager.table("model_source");
  ExternalSorter by_point(pager, ray_table);
  for (std::int64_t left = tokens.integer("the number of observations"); left > 0; --left) {
    const auto image = static_cast<std::uint64_t>(tokens.integer("a camera index", 0, cameras - 1));
    const auto point = static_cast<std::uint64_t>(tokens.integer("a point index"));
    by_point.add(point, SortedBalRay{read_image_point(tokens), image});
  }

  OutputFile file(target);
  file.write(padded_header(""));
  SortedReader rays(ray_table, by_point.finish());
  Table& point_table = pager.table("model_kept");
  ExternalSorter kept(pager, point_table);
  std::string text;
  std::uint64_t point_count = 0, ray_count = 0;
  for (bool more = rays.next(); more;) {
    const std::uint64_t id = rays.key(), rays_before = ray_count;
    const auto& point = points.seek(id);
    for (; more && rays.key() == id; more = rays.next()) {
      const auto& ray = rays.as<SortedBalRay>();
      if (!point || points.take_rejection(static_cast<std::uint32_t>(ray.image), ray.measured)) continue;
      text.clear();
      append_integer(text, static_cast<std::int64_t>(ray.image));
      append_integer(text += ' ', static_cast<std::int64_t>(point_count));
      for (const double coordinate : ray.measured) append_number(text += ' ', coordinate);
      file.write(text += '\n');
      ++ray_count;
    }
    if (ray_count > rays_before) kept.add(point_count++, *point);
  }
  for (const Image& image : network.images) {
    const BalCameraValues camera(network, image);
    text.clear();
    for (const Vector3& three : {vector_from_rotation(camera.rotation), camera.translation, camera.intrinsics}) {
      append_three(text, three, '\n');
    }
    file.write(text);
  }
  for (SortedReader reader(point_table, kept.finish()); reader.next();) {
    text.clear();
    append_three(text, Vector3(reader.as<AdjustedPoints::Point>().position.data()), '\n');
    file.write(text);
  }
  file.overwrite(0, padded_header(fmt::format("{} {} {}", cameras, point_count, ray_count)));
  file.close();
}

void write_back_bundler(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                        const std::filesystem::path& target) {
  constexpr std::string_view kMark = "# Bundle file v0.3\n";
  TokenReader tokens(source);
  const std::int64_t cameras = tokens.integer("the number of cameras");
  const std::int64_t source_points = tokens.integer("the number of points");
  OutputFile file(target);
  file.write(kMark);
  file.write(padded_header(""));

  std::vector<std::uint32_t> image_of_camera;
  std::string text;
  for (std::uint32_t image = 0; static_cast<std::int64_t>(image_of_camera.size()) < cameras;) {
    for (int i = 0; i < 15; ++i) tokens.word("a camera's parameter");
    const bool adjusted =
        image < network.images.size() && numeric_id(network.images[image].id) == image_of_camera.size();
    const BalCameraValues camera = adjusted ? BalCameraValues(network, network.images[image]) : BalCameraValues();
    image_of_camera.push_back(adjusted ? image++ : kNone);
    text.clear();
    append_three(text, camera.intrinsics, ' ');
    for (int row = 0; row < 3; ++row) append_three(text, camera.rotation.row(row), ' ');
    append_three(text, camera.translation, ' ');
    file.write(text);
  }

  std::uint64_t point_count = 0;
  for (std::int64_t id = 0; id < source_points; ++id) {
    const auto& point = points.seek(id);
    for (int i = 0; i < 3; ++i) tokens.word("a coordinate");
    text.clear();
    if (point) append_three(text, Vector3(point->position.data()), ' ');
    for (const char end : {' ', ' ', '\n'}) text.append(tokens.word("the colour")).push_back(end);
    std::string views;
    std::uint64_t view_count = 0;
    for (std::int64_t left = tokens.integer("the number of views"); left > 0; --left) {
      const std::int64_t camera = tokens.integer("a camera index", 0, cameras - 1);
      const std::int64_t keypoint = tokens.integer("a keypoint index", -1);
      const auto measured = read_image_point(tokens);
      if (image_of_camera[camera] == kNone || points.take_rejection(image_of_camera[camera], measured)) continue;
      views += fmt::format(" {} {} {} {}", camera, keypoint, measured[0], measured[1]);
      ++view_count;
    }
    if (!point || view_count == 0) continue;
    file.write(fmt::format("{}{}{}\n", text, view_count, views));
    ++point_count;
  }
  file.overwrite(kMark.size(), padded_header(fmt::format("{} {}", cameras, point_count)));
  file.close();
}

}  // namespace quire
