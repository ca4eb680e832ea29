#include "engine/formats/convert/project_export.h"

#include "engine/formats/convert/survey_export.h"
#include "engine/formats/project/resident_writer.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"
#include "quire/error.h"

namespace quire {
namespace {

struct SpooledPoint {
  std::array<Parameter, 3> position;
  std::uint32_t role, compass;
};

struct SpooledRay {
  std::array<double, 2> measured, sigma;
  std::uint32_t image, group;
};

/// Three cells, which stay empty unless the point's sigmas are of their kind.
void append_sigmas(std::string& row, const SpooledPoint& point, bool of_this_kind) {
  for (const Parameter& coordinate : point.position)
    append_number(row += ',', of_this_kind ? coordinate.sigma : kAbsent);
}

}  // namespace

template <typename Record>
void ProjectExport::Spool::add(const Record& record, std::string_view id) {
  const auto size = static_cast<std::uint32_t>(id.size());
  writer.transfer(&record, sizeof record);
  writer.transfer(&size, sizeof size);
  writer.transfer(id.data(), size);
  ++count;
}

template <typename Record>
void ProjectExport::Spool::write_rows(
    const std::filesystem::path& file, const std::string& header,
    const std::function<void(std::string&, const Record&, std::string_view)>& append_row) {
  writer.flush();
  PageReader reader(table);
  OutputFile out(file);
  out.write(header + "\n");
  std::string id, row;
  for (std::uint64_t i = 0; i < count; ++i) {
    Record record{};
    std::uint32_t size = 0;
    reader.transfer(&record, sizeof record);
    reader.transfer(&size, sizeof size);
    id.resize(size);
    reader.transfer(id.data(), size);
    row.clear();
    append_row(row, record, id);
    out.write(row += '\n');
  }
  out.close();
}

ProjectExport::ProjectExport(Pager& pager, std::function<void(const Warning&)> on_warning)
    : pager_(pager),
      on_warning_(std::move(on_warning)),
      points_(pager.table("export_points", Packing::compressed)),
      rays_(pager.table("export_rays", Packing::compressed)) {}

void ProjectExport::add(const PointRecord& point) {
  bool& has_sigmas = point.compass ? has_compass_sigmas_ : has_axis_sigmas_;
  for (const Parameter& coordinate : point.position) has_sigmas = has_sigmas || coordinate.sigma >= 0;
  has_roles_ = has_roles_ || point.role != PointRole::tie;
  points_.add(SpooledPoint{point.position, static_cast<std::uint32_t>(point.role), point.compass ? 1U : 0U}, point.id);
}

void ProjectExport::add(const RayRecord& ray) {
  has_sigmas_ = has_sigmas_ || ray.sigma[0] != 1 || ray.sigma[1] != 1;
  has_groups_ = has_groups_ || ray.group != 0;
  rays_.add(SpooledRay{ray.measured, ray.sigma, ray.image, ray.group}, ray.point);
}

void ProjectExport::write(const Network& network, const std::filesystem::path& folder) {
  if (network.body != kNone || !network.georeference.system.empty())
    throw InputError("an input with a rotating body or a coordinate system is not converted; adjust it as it is");
  ResidentExtras extras;
  if (!network.measurements.empty()) {
    constexpr std::size_t kBytesPerRow = 800, kBytesPerCorrelation = 100;
    std::size_t bytes = kBytesPerRow * network.measurements.size();
    for (const Measurement& entry : network.measurements) bytes += 2 * kBytesPerCorrelation * entry.correlations.size();
    pager_.budget().make_room(bytes, "for the survey's tables");
    extras.settings = write_survey_tables(folder, network);
  }
  write_resident_tables(folder, network, extras);
  const std::string point_header = std::string("point,x,y,z") + (has_axis_sigmas_ ? ",sigma_x,sigma_y,sigma_z" : "") +
                                   (has_compass_sigmas_ ? ",sigma_east,sigma_north,sigma_up" : "") +
                                   (has_roles_ ? ",role" : "");
  points_.write_rows<SpooledPoint>(folder / "points.csv", point_header,
                                   [&](std::string& row, const SpooledPoint& point, std::string_view id) {
                                     append_id(row, id);
                                     for (const Parameter& coordinate : point.position)
                                       append_number(row += ',', coordinate.value);
                                     if (has_axis_sigmas_) append_sigmas(row, point, point.compass == 0);
                                     if (has_compass_sigmas_) append_sigmas(row, point, point.compass != 0);
                                     if (has_roles_) row.append(",").append(kPointRoleNames[point.role]);
                                   });
  if (network.images.empty()) {
    std::error_code absent;
    std::filesystem::remove(folder / "observations.csv", absent);
    return;
  }
  const std::string ray_header =
      std::string("image,point,x,y") + (has_sigmas_ ? ",sigma_x,sigma_y" : "") + (has_groups_ ? ",group" : "");
  rays_.write_rows<SpooledRay>(folder / "observations.csv", ray_header,
                               [&](std::string& row, const SpooledRay& ray, std::string_view id) {
                                 append_id(row, network.images[ray.image].id);
                                 append_id(row += ',', id);
                                 for (const double coordinate : ray.measured) append_number(row += ',', coordinate);
                                 for (int axis = 0; has_sigmas_ && axis < 2; ++axis)
                                   append_number(row += ',', ray.sigma[axis]);
                                 if (has_groups_) append_id(row += ',', network.groups[ray.group]);
                               });
}

bool ProjectExport::replaces(std::string_view name) {
  return name == "cameras.csv" || name == "images.csv" || name == "mounts.csv" || name == "points.csv" ||
         name == "observations.csv" || name == "project.toml";
}

}  // namespace quire
