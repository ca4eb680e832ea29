#include "engine/formats/convert/point_groups.h"

#include <fmt/format.h>

#include <map>

#include "engine/formats/adjusted_points.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/file.h"

namespace quire {
namespace {

/// Sort keys from here on are hashes of ids that are no numbers.
constexpr std::uint64_t kFirstHashedKey = std::uint64_t{1} << 62;

[[noreturn]] void refuse_unstarted(std::string_view kind, std::string_view id) {
  throw InputError(fmt::format("{} {} has no start values; adjust before converting", kind, in_quotes(id)));
}

}  // namespace

PointGroups::PointGroups(Pager& pager, std::function<void(const Warning&)> on_warning, std::string format)
    : pager_(pager),
      on_warning_(std::move(on_warning)),
      format_(std::move(format)),
      table_(pager.table("export_points")),
      sorter_(pager, table_) {}

void PointGroups::refuse(const std::string& what) const {
  throw InputError(fmt::format("{} cannot express {}; convert to a project instead", format_, what));
}

void PointGroups::require_plain(const Network& network) const {
  if (network.images.empty()) refuse("a network without images");
  if (!network.measurements.empty()) refuse("observations other than image points");
  if (network.body != kNone) refuse("a rotating body");
  for (std::uint32_t index = 0; index < network.objects.size(); ++index) {
    const Object& object = network.objects[index];
    const bool is_camera = object.kind == ObjectKind::camera;
    const char* kind = is_camera ? "camera" : object.kind == ObjectKind::mount ? "mount" : "image";
    for (const Parameter& parameter : network.parameters_of(index)) {
      if (std::isnan(parameter.value)) refuse_unstarted(kind, object.id);
      if (parameter.observed() || (parameter.fixed() && !is_camera)) {
        refuse(fmt::format("the sigmas of {} {}", kind, in_quotes(object.id)));
      }
    }
  }
}

void PointGroups::add_record(std::string_view id, Record record) {
  const std::uint64_t number = numeric_id(id).value_or(kFirstHashedKey);
  const std::uint64_t key = number < kFirstHashedKey ? number : checksum(id.data(), id.size()) | kFirstHashedKey;
  record.id_size = static_cast<std::uint32_t>(id.size());
  std::byte* bytes = sorter_.add(key, sizeof record + id.size());
  std::memcpy(bytes, &record, sizeof record);
  std::memcpy(bytes + sizeof record, id.data(), id.size());
}

void PointGroups::add(const PointRecord& point) {
  const auto& [x, y, z] = point.position;
  if (x.sigma >= 0 || y.sigma >= 0 || z.sigma >= 0 || point.role != PointRole::tie) {
    refuse("the control, check or datum point " + in_quotes(point.id));
  }
  add_record(point.id, {{x.value, y.value, z.value}});
}

void PointGroups::add(const RayRecord& ray) {
  if (!sigma_ && ray.sigma[0] != 1) {
    warn(
        {"sigma_lost", "", "", fmt::format("{} stores no sigma; adjust with --image-sigma {}", format_, ray.sigma[0])});
  }
  if (!sigma_) sigma_ = ray.sigma[0];
  if (ray.sigma[0] != *sigma_ || ray.sigma[1] != *sigma_) refuse("image points of different sigma");
  add_record(ray.point, {{ray.measured[0], ray.measured[1]}, ray.image});
}

void PointGroups::for_each_point(const std::function<void(const Group&)>& visit) {
  struct Gathered {
    std::optional<std::array<double, 3>> position;
    std::vector<Ray> rays;
  };
  std::map<std::string, Gathered> same_key;  // More than one only where hashes collide.
  SortedReader in(table_, runs_);
  for (bool more = in.next(); more; same_key.clear()) {
    const std::uint64_t key = in.key();
    for (; more && in.key() == key; more = in.next()) {
      const auto& record = in.as<Record>();
      const std::string id(reinterpret_cast<const char*>(in.bytes().data()) + sizeof record, record.id_size);
      Gathered& point = same_key[id];
      if (record.image != kNone) {
        point.rays.push_back({record.image, {record.values[0], record.values[1]}});
      } else if (point.position) {
        throw InputError(fmt::format("point {} is listed twice; remove one", in_quotes(id)));
      } else {
        point.position = record.values;
      }
    }
    for (auto& [id, point] : same_key) {
      const std::array<double, 3> position = point.position.value_or(std::array{kAbsent, kAbsent, kAbsent});
      if (std::isnan(position[0] + position[1] + position[2])) refuse_unstarted("point", id);
      visit({id, key < kFirstHashedKey ? std::optional(key) : std::nullopt, position, point.rays});
    }
  }
}

}  // namespace quire
