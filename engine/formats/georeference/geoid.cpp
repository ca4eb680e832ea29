#include "engine/formats/georeference/geoid.h"

#include <fmt/format.h>

#include <array>
#include <cmath>

#include "engine/formats/georeference/proj_library.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire {

struct Geoid::Grid {
  explicit Grid(const std::string& file) {
    api.proj_context_set_enable_network(context, 0);
    api.proj_log_func(context, nullptr, [](void*, int, const char*) {});
    shift = api.proj_create(context, fmt::format("+proj=vgridshift +multiplier=1 +grids=\"{}\"", file).c_str());
  }
  ~Grid() { api.proj_destroy(shift), api.proj_context_destroy(context); }
  Grid(const Grid&) = delete;
  Grid& operator=(const Grid&) = delete;

  double at(double longitude, double latitude) const {
    const double height = api.proj_trans(shift, PJ_FWD, {{wrap_angle(longitude), latitude, 0, 0}}).xyz.z;
    return std::abs(height) < 1e4 ? height : kAbsent;
  }

  const ProjLibrary& api = proj_library();
  PJ_CONTEXT* context = api.proj_context_create();
  PJ* shift = nullptr;
};

std::filesystem::path Geoid::find(const std::filesystem::path& name) {
  if (name.empty()) return {};
  std::error_code missing;
  if (std::filesystem::is_regular_file(name, missing)) return std::filesystem::absolute(name);
  for (const std::string& folder :
       split_words(name.has_parent_path() ? "" : proj_library().proj_info().searchpath, ":")) {
    if (std::filesystem::is_regular_file(folder / name, missing)) return folder / name;
  }
  return {};
}

bool Geoid::is_grid(const std::filesystem::path& file) {
  const std::string extension = lower_case(file.extension().string());
  return extension == ".gtx" || extension == ".tif" || extension == ".tiff";
}

Geoid::Geoid(const std::filesystem::path& file) : file_(find(file).string()) {
  if (file.empty()) return;
  if (file_.empty()) throw InputError(file.string(), 0, "there is no such file, here or among PROJ's grids");
  if (!is_grid(file)) {
    read_table();
    return;
  }
  grid_ = std::make_unique<Grid>(file_);
  if (grid_->shift == nullptr)
    throw InputError(file_, 0, "PROJ cannot read this as a geoid grid; give a GTX file or a GeoTIFF");
}

Geoid::~Geoid() = default;

// A station, its geoid height in metres, and its deflections north and east in seconds. A name may hold blanks.
void Geoid::read_table() {
  constexpr double kMostHeight = 200, kMostDeflection = 200;
  LineReader lines(file_);
  for (std::string_view text; lines.next(text);) {
    text = trim_blanks(text);
    if (text.empty() || text[0] == '#' || text[0] == '*' || text.starts_with("!#=")) continue;
    std::array<double, 3> numbers{};
    for (int i = 2; i >= 0; --i) {
      const std::size_t cut = text.find_last_of(" \t,");
      const std::optional<double> number = parse_number(text.substr(cut + 1));
      if (!number || cut == std::string_view::npos)
        lines.fail(
            "a line of a geoid file has a station, its geoid height in metres, and two deflections in seconds; a grid "
            "ends in .gtx or .tif");
      numbers[i] = *number;
      text = text.substr(0, text.find_last_not_of(" \t,", cut) + 1);
    }
    if (std::abs(numbers[0]) > kMostHeight || std::hypot(numbers[1], numbers[2]) > kMostDeflection)
      lines.fail("no geoid is like this; its height is in metres, and the deflections in seconds of arc");
    if (!stations_.add(text))
      lines.fail(fmt::format("station {} is listed twice; keep one of the two", in_quotes(text)));
    values_.push_back({numbers[0], kArcSecond * numbers[1], kArcSecond * numbers[2]});
  }
}

double Geoid::height(std::string_view station, const Geodetic& place) const {
  return grid_ ? grid_->at(place.longitude, place.latitude) : at(station, place).height;
}

GeoidValue Geoid::at(std::string_view station, const Geodetic& place) const {
  constexpr double kRadius = SurveySetup::kEarthRadius, kStep = 100 / kRadius;
  if (file_.empty()) return {};
  if (!grid_) return stations_.find(station) == kNone ? GeoidValue{kAbsent} : values_[stations_.find(station)];
  const double here = height(station, place);
  // At the grid's edge, one side serves alone.
  const auto fall = [&](double east, double north) {
    const double ahead = here - grid_->at(place.longitude + east, place.latitude + north);
    const double behind = grid_->at(place.longitude - east, place.latitude - north) - here;
    return (std::isnan(ahead) ? behind : std::isnan(behind) ? ahead : (ahead + behind) / 2) / (kStep * kRadius);
  };
  const GeoidValue value{here, fall(0, kStep), fall(kStep / std::cos(place.latitude), 0)};
  return std::isnan(value.north + value.east) ? GeoidValue{kAbsent} : value;
}

std::string Geoid::lack_of(std::string_view station) const {
  return fmt::format(
      grid_ ? fmt::runtime(
                  "station {} lies outside the geoid grid {}; check its coordinates, or give a grid that covers it")
            : fmt::runtime("station {} is not in the geoid file {}; add it there"),
      in_quotes(station), file_);
}

void set_geoid(const std::filesystem::path& file, Network& network) {
  if (file.empty() || !network.globe.is_ellipsoid()) return;
  const Geoid geoid(file);
  const ReferenceEllipsoid ellipsoid{network.globe.major, network.globe.minor};
  network.geoid.resize(network.objects.size());
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    const auto p = network.parameters_of(object);
    if (!network.is_point(object) || std::isnan(p[0].value)) continue;
    const std::string& id = network.objects[object].id;
    network.geoid[object] = geoid.at(id, ellipsoid.geodetic({p[0].value, p[1].value, p[2].value}));
    if (std::isnan(network.geoid[object].height)) throw InputError(geoid.lack_of(id));
  }
}

}  // namespace quire
