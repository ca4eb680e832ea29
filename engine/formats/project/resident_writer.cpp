#include "engine/formats/project/resident_writer.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/pck/body_settings.h"
#include "engine/formats/project/survey_settings.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/csv_cells.h"
#include "engine/formats/text/output_file.h"
#include "engine/model/camera_model.h"
#include "engine/model/rotation.h"

namespace quire {
namespace {

/// Collects the columns that a table needs, each with the rule for its cells.
class ResidentTable {
 public:
  using Cell = std::function<void(std::string&, std::uint32_t)>;
  /// The index in Network::parameters of a row's parameter with this number, or kNone.
  using Locate = std::function<std::uint32_t(std::uint32_t row, std::size_t number)>;

  ResidentTable(const Network& network, std::vector<std::uint32_t> rows) : network_(network), rows_(std::move(rows)) {}

  void add(const std::string& name, Cell cell) {
    header_ += (cells_.empty() ? "" : ",") + name;
    cells_.push_back(std::move(cell));
  }

  /// Leaves the column out if all of it would be empty.
  void add_if_used(const std::string& name, Cell cell) {
    std::string text;
    for (std::size_t i = 0; i < rows_.size() && text.empty(); ++i) cell(text, rows_[i]);
    if (!text.empty()) add(name, std::move(cell));
  }

  /// Parameters from `first_angle` on are angles. A camera's fixed ones show in `estimate`, and need no sigma.
  void add_parameters(const std::vector<std::string>& names, std::size_t first_angle, bool write_zero_sigma,
                      const Locate& locate, const std::vector<ColumnFamily>& families) {
    const auto cell_of = [&](std::size_t number, int digits,
                             const std::function<double(std::uint32_t)>& figure) -> Cell {
      const double unit = number >= first_angle ? radians_per(network_.angle_unit) : 1;
      if (digits == 0 && unit != 1) digits = 15;  // Hides the rounding of the way to radians and back.
      return [=](std::string& out, std::uint32_t row) {
        const std::uint32_t parameter = locate(row, number);
        if (parameter == kNone) return;
        digits == 0 ? append_number(out, figure(parameter)) : append_number(out, figure(parameter) / unit, digits);
      };
    };
    const auto value = [this](std::uint32_t i) { return network_.parameters[i].value; };
    const auto sigma = [this, write_zero_sigma](std::uint32_t i) {
      const Parameter& parameter = network_.parameters[i];
      return write_zero_sigma || parameter.observed() ? parameter.sigma : kAbsent;
    };
    for (std::size_t i = 0; i < names.size(); ++i) add(names[i], cell_of(i, 0, value));
    for (std::size_t i = 0; i < names.size(); ++i) add_if_used("sigma_" + names[i], cell_of(i, 0, sigma));
    for (const ColumnFamily& family : families) {
      const auto figure = [values = family.values](std::uint32_t i) { return values[i]; };
      for (std::size_t i = 0; i < names.size(); ++i) add(family.prefix + names[i], cell_of(i, family.digits, figure));
    }
  }

  void add_pose(const std::function<const Object&(std::uint32_t)>& object_of,
                const std::vector<ColumnFamily>& families) {
    add_parameters(
        pose_columns(), 3, true, [=](std::uint32_t row, std::size_t i) { return object_of(row).first + i; }, families);
    if (!states_rotation_orders(network_)) return;
    add("rotation_order", [=](std::string& out, std::uint32_t row) {
      out += kRotationOrderNames[static_cast<int>(object_of(row).order)];
    });
  }

  void write(const std::filesystem::path& path, const AppendedColumns& extra) const {
    OutputFile file(path);
    file.write(header_ + extra.header + "\n");
    std::string text;
    for (const std::uint32_t row : rows_) {
      text.clear();
      for (const Cell& cell : cells_) {
        cell(text, row);
        text += ',';
      }
      text.pop_back();
      if (extra.append) extra.append(text, row);
      file.write(text += '\n');
    }
    file.close();
  }

 private:
  const Network& network_;
  std::vector<std::uint32_t> rows_;
  std::string header_;
  std::vector<Cell> cells_;
};

std::vector<std::uint32_t> all_rows(std::size_t count) {
  std::vector<std::uint32_t> rows(count);
  for (std::uint32_t i = 0; i < count; ++i) rows[i] = i;
  return rows;
}

void write_cameras_table(const std::filesystem::path& path, const Network& network, const ResidentExtras& extras) {
  std::vector<const CameraModel*> models;
  std::vector<std::string> names;
  for (const Camera& camera : network.cameras) {
    for (const std::string_view name : models.emplace_back(find_camera_model(camera.model))->parameters) {
      if (std::find(names.begin(), names.end(), name) == names.end()) names.emplace_back(name);
    }
  }
  const auto object_of = [&](std::uint32_t row) -> const Object& {
    return network.objects[network.cameras[row].object];
  };
  const auto constant = [&](double Sensor::*member) {
    return [&network, member](std::string& out, std::uint32_t row) {
      const double value = network.cameras[row].sensor.*member;
      if (value != 0) append_number(out, value);
    };
  };
  ResidentTable table(network, all_rows(network.cameras.size()));
  table.add("camera", [&](std::string& out, std::uint32_t row) { append_id(out, object_of(row).id); });
  table.add("model", [&](std::string& out, std::uint32_t row) { out += network.cameras[row].model; });
  table.add_if_used("width", constant(&Sensor::width));
  table.add_if_used("height", constant(&Sensor::height));
  table.add_if_used("pixel_size", constant(&Sensor::pixel_size));
  table.add_if_used("r0", constant(&Sensor::r0));
  const auto locate = [&](std::uint32_t row, std::size_t number) {
    const std::vector<std::string_view>& own = models[row]->parameters;
    const auto found = std::find(own.begin(), own.end(), names[number]);
    return found == own.end() ? kNone : object_of(row).first + static_cast<std::uint32_t>(found - own.begin());
  };
  table.add_parameters(names, names.size(), false, locate, extras.families);
  table.add("estimate", [&](std::string& out, std::uint32_t row) {
    for (std::uint32_t i = 0; i < object_of(row).size; ++i) {
      if (!network.parameters[object_of(row).first + i].fixed()) out.append(models[row]->parameters[i]).append(" ");
    }
    if (out.ends_with(' ')) out.pop_back();
  });
  table.write(path, extras.cameras);
}

void write_images_table(const std::filesystem::path& path, const Network& network, const ResidentExtras& extras) {
  const std::vector<Image>& images = network.images;
  std::vector<bool> seen(network.objects.size()), of_rig(network.objects.size());
  for (const Image& image : images) {
    of_rig[image.pose] = seen[image.pose] || image.mount != kNone;
    seen[image.pose] = true;
  }
  const auto append_object = [&](std::string& out, std::uint32_t object) {
    if (object != kNone) append_id(out, network.objects[object].id);
  };
  ResidentTable table(network, all_rows(images.size()));
  table.add("image", [&](std::string& out, std::uint32_t row) { append_id(out, images[row].id); });
  table.add("camera", [&](std::string& out, std::uint32_t row) {
    append_object(out, network.cameras[images[row].camera].object);
  });
  table.add_if_used("frame", [&](std::string& out, std::uint32_t row) {
    if (of_rig[images[row].pose]) append_object(out, images[row].pose);
  });
  table.add_if_used("mount", [&](std::string& out, std::uint32_t row) { append_object(out, images[row].mount); });
  table.add_if_used("time", [&](std::string& out, std::uint32_t row) { append_number(out, images[row].time); });
  table.add_pose([&](std::uint32_t row) -> const Object& { return network.objects[images[row].pose]; },
                 extras.families);
  table.write(path, extras.images);
}

}  // namespace

void write_resident_tables(const std::filesystem::path& folder, const Network& network, const ResidentExtras& extras) {
  make_folder(folder);
  const auto needs = [&](bool needed, const char* name) {
    std::error_code absent;
    if (!needed) std::filesystem::remove(folder / name, absent);
    return needed;
  };
  if (needs(!network.images.empty(), "cameras.csv")) write_cameras_table(folder / "cameras.csv", network, extras);
  if (needs(!network.images.empty(), "images.csv")) write_images_table(folder / "images.csv", network, extras);

  std::vector<std::uint32_t> mounts;
  for (std::uint32_t i = 0; i < network.objects.size(); ++i) {
    if (network.objects[i].kind == ObjectKind::mount) mounts.push_back(i);
  }
  if (needs(!mounts.empty(), "mounts.csv")) {
    ResidentTable table(network, std::move(mounts));
    table.add("mount", [&](std::string& out, std::uint32_t row) { append_id(out, network.objects[row].id); });
    table.add_pose([&](std::uint32_t row) -> const Object& { return network.objects[row]; }, extras.families);
    table.write(folder / "mounts.csv", extras.mounts);
  }

  std::string settings = survey_settings_text(network.survey) + extras.settings + body_section(network);
  if (network.globe.is_ellipsoid())
    settings.insert(0, fmt::format("crs = \"+proj=geocent +a={} +b={}\"\n", network.globe.major, network.globe.minor));
  if (network.globe.verticals == Globe::Verticals::radial) settings.insert(0, "verticals = \"radial\"\n");
  if (network.angle_unit != AngleUnit::degrees) {
    settings.insert(0, fmt::format("angle_unit = \"{}\"\n", kAngleUnitNames[static_cast<int>(network.angle_unit)]));
  }
  if (needs(!settings.empty(), "project.toml")) {
    OutputFile file(folder / "project.toml");
    file.write(settings);
    file.close();
  }
}

}  // namespace quire
