#include "engine/formats/bal/write_back.h"

#include <fmt/format.h>

#include "engine/formats/bal/bal_text.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/token_reader.h"

namespace quire {
namespace {

/// The counts are known only at the end, so the header is padded to a width that any counts fit.
std::string padded_header(const std::string& counts) { return fmt::format("{:<40}\n", counts); }

BalCameraValues adjusted_bal_camera(const Network& network, const Image& image) {
  const auto lens = network.parameters_of(network.cameras[image.camera].object);
  return bal_camera_values(network, image, {lens[0].value, lens[1].value, lens[2].value});
}

struct SortedBalRay {
  static constexpr std::size_t kStoredBytes = 24;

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
      append_bal_ray(text, ray.image, point_count, ray.measured);
      file.write(text);
      ++ray_count;
    }
    if (ray_count > rays_before) kept.add(point_count++, *point);
  }
  for (const Image& image : network.images) {
    text.clear();
    append_bal_camera(text, adjusted_bal_camera(network, image));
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
    const BalCameraValues camera = adjusted ? adjusted_bal_camera(network, network.images[image]) : BalCameraValues();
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
