#include "engine/formats/colmap/export.h"

#include <fmt/core.h>

#include "engine/formats/adjusted_points.h"
#include "engine/formats/colmap/export_setup.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire {
namespace {

/// Sort keys from here on are hashes of ids that are no numbers.
constexpr std::uint64_t kFirstHashedKey = std::uint64_t{1} << 62;

[[noreturn]] void refuse_for_colmap(const std::string& what) {
  throw InputError(fmt::format("COLMAP cannot express {}; convert to a project instead", what));
}

void refuse_resident_extras(const Network& network) {
  if (network.images.empty()) refuse_for_colmap("a network without images");
  if (!network.measurements.empty()) refuse_for_colmap("observations other than image points");
  if (network.body != kNone) refuse_for_colmap("a rotating body");
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    const bool is_camera = object.kind == ObjectKind::camera;
    for (const Parameter& parameter : network.parameters_of(index)) {
      const auto name = [&] { return fmt::format("{} {}", is_camera ? "camera" : "image", in_quotes(object.id)); };
      if (std::isnan(parameter.value)) throw InputError(name() + " has no start values; adjust before converting");
      if (parameter.observed() || (parameter.fixed() && !is_camera)) refuse_for_colmap("the sigmas of " + name());
    }
  }
}

}  // namespace

/// The points file comes first, since it numbers the keypoints of each image.
class ColmapExport::Output {
 public:
  Output(ColmapExport& source, const Network& network) : source_(source), network_(network) {
    refuse_resident_extras(network);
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
    const SortedRuns runs = source_.by_point_.finish();
    Table& table = source_.pager_.table("export_keypoints");
    ExternalSorter by_image(source_.pager_, table);
    write_points({source_.table_, runs}, files, by_image);
    write_images({table, by_image.finish()}, files);
    colmap::write_setup(setup_, files);
  }

 private:
  void write_points(SortedReader in, const colmap::Files& files, ExternalSorter& by_image) {
    colmap::PointWriter out(files);
    std::map<std::string, std::vector<Record>> same_key;
    std::uint64_t next_id = 1, renumbered = 0;
    for (bool more = in.next(); more;) {
      const std::uint64_t key = in.key();
      same_key.clear();
      for (; more && in.key() == key; more = in.next()) {
        const auto& record = in.as<Record>();
        const auto* id = reinterpret_cast<const char*>(in.bytes().data()) + sizeof record;
        same_key[{id, record.id_size}].push_back(record);
      }
      for (const auto& [id, records] : same_key) {
        if (key < kFirstHashedKey) next_id = key;
        if (key >= kFirstHashedKey) ++renumbered;
        write_point(id, next_id++, records, out, by_image);
      }
    }
    out.close();
    if (renumbered == 0) return;
    source_.warn(
        {"renumbered", "", "", fmt::format("COLMAP's point ids are numbers, so {} points got new ones", renumbered)});
  }

  void write_point(const std::string& id, std::uint64_t number, const std::vector<Record>& records,
                   colmap::PointWriter& out, ExternalSorter& by_image) {
    colmap::PointEntry entry{number, {kAbsent}};
    track_.clear();
    for (const Record& record : records) {
      if (record.image == kNone) {
        if (!std::isnan(entry.position[0])) throw InputError("point " + in_quotes(id) + " is listed twice; remove one");
        entry.position = record.values;
        continue;
      }
      track_.push_back({record.image + 1, source_.images_[record.image].keypoints++});
      const colmap::ExportedCamera& camera = cameras_[network_.images[record.image].camera];
      by_image.add(record.image, colmap::Keypoint{camera.pixel({record.values[0], record.values[1]}), number});
    }
    if (std::isnan(entry.position[0] + entry.position[1] + entry.position[2])) {
      throw InputError("point " + in_quotes(id) + " has no start values; adjust before converting");
    }
    out.write(entry, track_);
  }

  void write_images(SortedReader keypoints, const colmap::Files& files) {
    colmap::ImageWriter out(files);
    bool more = keypoints.next();
    for (std::uint32_t i = 0; i < network_.images.size(); ++i) {
      const Image& image = network_.images[i];
      if (image.id.find_first_of(std::string_view("\0\n\r", 3)) != std::string::npos) {
        refuse_for_colmap("the image name " + in_quotes(image.id));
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
    : pager_(pager),
      on_warning_(std::move(on_warning)),
      table_(pager.table("export_points")),
      by_point_(pager, table_) {}

void ColmapExport::add_record(std::string_view id, Record record) {
  const std::uint64_t number = numeric_id(id).value_or(kFirstHashedKey);
  const std::uint64_t key = number < kFirstHashedKey ? number : checksum(id.data(), id.size()) | kFirstHashedKey;
  record.id_size = static_cast<std::uint32_t>(id.size());
  std::byte* bytes = by_point_.add(key, sizeof record + id.size());
  std::memcpy(bytes, &record, sizeof record);
  std::memcpy(bytes + sizeof record, id.data(), id.size());
}

void ColmapExport::add(const PointRecord& point) {
  const auto& [x, y, z] = point.position;
  if (x.sigma >= 0 || y.sigma >= 0 || z.sigma >= 0 || point.role == PointRole::check) {
    refuse_for_colmap("the control or check point " + in_quotes(point.id));
  }
  add_record(point.id, {{x.value, y.value, z.value}});
}

void ColmapExport::add(const RayRecord& ray) {
  if (!sigma_ && ray.sigma[0] != 1) {
    warn({"sigma_lost", "", "", fmt::format("COLMAP stores no sigma; adjust with --image-sigma {}", ray.sigma[0])});
  }
  if (!sigma_) sigma_ = ray.sigma[0];
  if (ray.sigma[0] != *sigma_ || ray.sigma[1] != *sigma_) refuse_for_colmap("image points of different sigma");
  if (ray.image >= images_.size()) images_.resize(ray.image + std::size_t{1});
  auto& reach = images_[ray.image].reach;
  for (int axis = 0; axis < 2; ++axis) reach[axis] = std::max(reach[axis], std::abs(ray.measured[axis]));
  add_record(ray.point, {{ray.measured[0], ray.measured[1]}, ray.image});
}

void ColmapExport::write(const Network& network, const std::filesystem::path& folder, bool binary) {
  Output(*this, network).write(folder, binary);
}

}  // namespace quire
