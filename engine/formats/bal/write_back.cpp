#include "engine/formats/bal/write_back.h"

#include <fmt/format.h>

#include "engine/formats/bal/bal.h"
#include "engine/formats/bal/bal_text.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/token_reader.h"
#include "quire/error.h"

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

struct BundlerView {
  struct Point {
    Vector3 position;
    std::string colour;
    std::size_t views;
  };

  std::int64_t camera, keypoint;
  std::array<double, 2> measured;
  std::optional<Point> point;  // With its first view.
  bool is_last = false;
};

void append_bundler_view(std::string& text, const BundlerView& view) {
  if (view.point) {
    append_three(text, view.point->position, ' ');
    text.append(view.point->colour).append(std::to_string(view.point->views));
  }
  fmt::format_to(std::back_inserter(text), " {} {} {} {}{}", view.camera, view.keypoint, view.measured[0],
                 view.measured[1], view.is_last ? "\n" : "");
}

class RaysByPoint : public RecordSink {
 public:
  RaysByPoint(Pager& pager, Table& table, const Workers& workers)
      : sorter(pager, table, {}, workers.for_each()), pager_(pager), workers_(workers) {}

  void add(const PointRecord& /*point*/) override {}
  void add(const RayRecord& ray) override {
    sorter.add(numeric_id(ray.point).value_or(0), SortedBalRay{ray.measured, ray.image});
  }
  void warn(const Warning& /*warning*/) override {}
  void make_room(std::size_t bytes) override { pager_.budget().make_room(bytes, "for writing the model"); }
  const Workers* workers() const override { return &workers_; }
  void expect(std::size_t bytes) override { sorter.expect(bytes); }

  ExternalSorter sorter;

 private:
  Pager& pager_;
  const Workers& workers_;
};

// `take(rows)` adds the next rows, or returns false. They are formatted on all threads.
template <typename Row>
void write_rows(const Workers& workers, OutputFile& file, const auto& take, const auto& format) {
  constexpr std::size_t kRows = 2000;
  struct alignas(64) Rows {
    std::vector<Row> rows;
    std::string text;
  };
  std::vector<Rows> pieces(workers.size());
  const auto take_some = [&](int worker) {
    std::vector<Row>& rows = pieces[worker].rows;
    rows.clear();
    while (rows.size() < kRows && take(rows)) continue;
    return !rows.empty();
  };
  const auto format_all = [&](int worker) {
    pieces[worker].text.clear();
    for (const Row& row : pieces[worker].rows) format(pieces[worker].text, row);
  };
  workers.stream({take_some, format_all, [&](int worker) { file.write(pieces[worker].text); }});
}

}  // namespace

void write_back_bal(const std::filesystem::path& source, const Network& network, AdjustedPoints& points, Pager& pager,
                    const Workers& workers, const std::filesystem::path& target) {
  TokenReader tokens(source);
  Table& ray_table = pager.table("model_source");
  RaysByPoint by_point(pager, ray_table, workers);
  const std::int64_t cameras = read_bal_rays(tokens, 1, by_point).cameras;
  if (cameras != static_cast<std::int64_t>(network.images.size()))
    throw InputError(source.string(), 1, "the number of cameras has changed since the file was read; run again");

  OutputFile file(target);
  file.write(padded_header(""));
  SortedReader rays(ray_table, by_point.sorter.finish());
  Table& point_table = pager.table("model_kept");
  ExternalSorter kept(pager, point_table);
  std::uint64_t point_count = 0, ray_count = 0;
  using NumberedRay = std::pair<std::uint64_t, SortedBalRay>;
  bool more = rays.next();
  const auto take_point = [&](std::vector<NumberedRay>& rows) {
    if (!more) return false;
    const std::uint64_t id = rays.key(), rays_before = ray_count;
    const auto& point = points.seek(id);
    for (; more && rays.key() == id; more = rays.next()) {
      const auto& ray = rays.as<SortedBalRay>();
      if (!point || points.take_rejection(static_cast<std::uint32_t>(ray.image), ray.measured)) continue;
      rows.emplace_back(point_count, ray);
      ++ray_count;
    }
    if (ray_count > rays_before) kept.add(point_count++, *point);
    return true;
  };
  write_rows<NumberedRay>(workers, file, take_point, [](std::string& text, const NumberedRay& ray) {
    append_bal_ray(text, ray.second.image, ray.first, ray.second.measured);
  });
  for (const Image& image : network.images) {
    std::string text;
    append_bal_camera(text, adjusted_bal_camera(network, image));
    file.write(text);
  }
  SortedReader reader(point_table, kept.finish());
  const auto take_position = [&](std::vector<Vector3>& rows) {
    if (!reader.next()) return false;
    rows.emplace_back(reader.as<AdjustedPoints::Point>().position.data());
    return true;
  };
  write_rows<Vector3>(workers, file, take_position,
                      [](std::string& text, const Vector3& position) { append_three(text, position, '\n'); });
  file.overwrite(0, padded_header(fmt::format("{} {} {}", cameras, point_count, ray_count)));
  file.close();
}

void write_back_bundler(const std::filesystem::path& source, const Network& network, AdjustedPoints& points,
                        const Workers& workers, const std::filesystem::path& target) {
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

  std::int64_t id = 0;
  std::uint64_t point_count = 0;
  const auto take_point = [&](std::vector<BundlerView>& rows) {
    if (id == source_points) return false;
    const auto& point = points.seek(id++);
    for (int i = 0; i < 3; ++i) tokens.word("a coordinate");
    std::string colour;
    for (const char end : {' ', ' ', '\n'}) colour.append(tokens.word("the colour")).push_back(end);
    const std::size_t first = rows.size();
    for (std::int64_t left = tokens.integer("the number of views"); left > 0; --left) {
      const BundlerView view{tokens.integer("a camera index", 0, cameras - 1), tokens.integer("a keypoint index", -1),
                             read_image_point(tokens)};
      const std::uint32_t image = image_of_camera[view.camera];
      if (point && image != kNone && !points.take_rejection(image, view.measured)) rows.push_back(view);
    }
    if (!point || rows.size() == first) return true;
    rows[first].point = {Vector3(point->position.data()), std::move(colour), rows.size() - first};
    rows.back().is_last = true;
    ++point_count;
    return true;
  };
  write_rows<BundlerView>(workers, file, take_point, append_bundler_view);
  file.overwrite(kMark.size(), padded_header(fmt::format("{} {}", cameras, point_count)));
  file.close();
}

}  // namespace quire
