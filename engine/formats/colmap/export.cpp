#include "engine/formats/colmap/export.h"

#include <fmt/format.h>

#include "engine/formats/colmap/export_setup.h"
#include "engine/formats/text/words.h"

namespace quire {

/// The points file comes first, since it numbers the keypoints of each image.
class ColmapExport::Output {
 public:
  Output(ColmapExport& source, const Network& network) : source_(source), network_(network) {
    source.require_plain(network);
    source.images_.resize(network.images.size());
    std::vector<std::array<double, 2>> reach(network.cameras.size());
    for (std::size_t i = 0; i < network.images.size(); ++i) {
      auto& camera = reach[network.images[i].camera];
      for (int axis = 0; axis < 2; ++axis) camera[axis] = std::max(camera[axis], source.images_[i].reach[axis]);
    }
    for (std::uint32_t i = 0; i < network.cameras.size(); ++i) {
      cameras_.push_back(colmap::export_camera(network, network.cameras[i], reach[i]));
      setup_.cameras[i + 1] = cameras_.back().entry;
    }
    colmap::export_rigs(network, setup_);
  }

  void write(const std::filesystem::path& folder, bool binary) {
    const colmap::Files files = colmap::prepare_folder(folder, binary, !setup_.rigs.empty());
    source_.finish_adding();
    Table& table = source_.pager()->table("export_keypoints");
    ExternalSorter by_image(*source_.pager(), table);
    write_points(files, by_image);
    write_images({table, by_image.finish()}, files);
    colmap::write_setup(setup_, files);
  }

 private:
  void write_points(const colmap::Files& files, ExternalSorter& by_image) {
    colmap::PointWriter out(files);
    std::uint64_t next_id = 1, renumbered = 0;
    source_.for_each_point([&](const Group& point) {
      next_id = point.number.value_or(next_id);
      if (!point.number) ++renumbered;
      write_point(point, next_id++, out, by_image);
    });
    out.close();
    if (renumbered == 0) return;
    source_.warn(
        {"renumbered", "", "", fmt::format("COLMAP's point ids are numbers, so {} points got new ones", renumbered)});
  }

  void write_point(const Group& point, std::uint64_t number, colmap::PointWriter& out, ExternalSorter& by_image) {
    track_.clear();
    for (const Ray& ray : point.rays) {
      track_.push_back({ray.image + 1, source_.images_[ray.image].keypoints++});
      const colmap::ExportedCamera& camera = cameras_[network_.images[ray.image].camera];
      by_image.add(ray.image, colmap::Keypoint{camera.pixel(ray.measured), number});
    }
    out.write({number, point.position}, track_);
  }

  void write_images(SortedReader keypoints, const colmap::Files& files) {
    colmap::ImageWriter out(files);
    bool more = keypoints.next();
    for (std::uint32_t i = 0; i < network_.images.size(); ++i) {
      const Image& image = network_.images[i];
      if (image.id.find_first_of(std::string_view("\0\n\r", 3)) != std::string::npos) {
        source_.refuse("the image name " + in_quotes(image.id));
      }
      const auto pose =
          colmap::camera_from_outer(network_, image.mount) * colmap::camera_from_outer(network_, image.pose);
      out.write({i + 1, colmap::stored(pose), image.camera + 1, image.id, source_.images_[i].keypoints});
      for (; more && keypoints.key() == i; more = keypoints.next()) out.write(keypoints.as<colmap::Keypoint>());
      out.end_record();
    }
    out.close();
  }

  ColmapExport& source_;
  const Network& network_;
  std::vector<colmap::ExportedCamera> cameras_;
  colmap::Setup setup_;
  std::vector<colmap::TrackElement> track_;
};

ColmapExport::ColmapExport(Pager& pager, std::function<void(const Warning&)> on_warning)
    : PointGroups(pager, std::move(on_warning), "COLMAP") {}

void ColmapExport::add(const RayRecord& ray) {
  if (ray.image >= images_.size()) images_.resize(ray.image + std::size_t{1});
  auto& reach = images_[ray.image].reach;
  for (int axis = 0; axis < 2; ++axis) reach[axis] = std::max(reach[axis], std::abs(ray.measured[axis]));
  PointGroups::add(ray);
}

void ColmapExport::write(const Network& network, const std::filesystem::path& folder, bool binary) {
  Output(*this, network).write(folder, binary);
}

}  // namespace quire
