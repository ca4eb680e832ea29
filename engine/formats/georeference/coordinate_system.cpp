#include "engine/formats/georeference/coordinate_system.h"

#include <fmt/format.h>

#include <numbers>

#include "engine/formats/georeference/proj_library.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

std::string in_proj_syntax(const std::string& definition) {
  const std::vector<std::string> words = split_words(lower_case(definition));
  if (words.size() == 1 && words[0] == "wgs84") return "EPSG:4326";
  if (words.size() == 3 && words[0] == "wgs84" && words[1] == "utm") {
    const char side = words[2].back();
    const std::int64_t zone = parse_integer(words[2].substr(0, words[2].size() - 1)).value_or(0);
    if (zone >= 1 && zone <= 60 && (side == 'n' || side == 's')) {
      return fmt::format("EPSG:{}", (side == 'n' ? 32600 : 32700) + zone);
    }
    throw InputError(in_quotes(definition) + " needs a zone from 1 to 60 with N or S, as in WGS84 UTM 32N");
  }
  // PROJ would take any other text for a name and choose the nearest that it knows.
  if (!names_coordinate_system(definition)) {
    throw InputError(in_quotes(definition) +
                     " is no coordinate system; write one like EPSG:25832, WGS84 UTM 32N, +proj=... or local");
  }
  if (definition.starts_with('+') && definition.find("type=crs") == std::string::npos) return definition + " +type=crs";
  return definition;
}

}  // namespace

bool is_local_system(std::string_view name) { return lower_case(name) == kLocalSystem; }

bool names_coordinate_system(std::string_view text) {
  const std::string lower = lower_case(text);
  for (const char* start : {"+", "epsg:", "esri:", "ignf:", "iau_2015:", "ogc:", "urn:ogc:", "wgs84 utm"}) {
    if (lower.starts_with(start)) return true;
  }
  return lower == kLocalSystem || lower == "wgs84" || lower.find("crs[") < 12 || lower.find("cs[") < 12;
}

/// Owns a context and every object made in it.
struct CoordinateSystem::Proj {
  explicit Proj(std::string name) : definition(std::move(name)) {
    api.proj_context_set_enable_network(context, 0);
    api.proj_log_func(context, this, [](void* self, int, const char* text) { static_cast<Proj*>(self)->log = text; });
  }
  ~Proj() {
    for (PJ* object : objects) api.proj_destroy(object);
    api.proj_context_destroy(context);
  }
  Proj(const Proj&) = delete;
  Proj& operator=(const Proj&) = delete;

  [[noreturn]] void refuse(std::string_view cause) const {
    throw InputError(fmt::format("the coordinate system {} cannot be used: {}", in_quotes(definition), cause));
  }
  PJ* keep(PJ* object) {
    if (object == nullptr) refuse(log.empty() ? "PROJ does not take it for a place on an ellipsoid" : log);
    return objects.emplace_back(object);
  }
  /// Without the datum shift that may be attached.
  PJ* unbound(PJ* crs) {
    return api.proj_get_type(crs) == PJ_TYPE_BOUND_CRS ? keep(api.proj_get_source_crs(context, crs)) : crs;
  }
  struct Axis {
    double unit = kAbsent;  ///< In metres or radians; negative if it counts downward, westward or southward.
    bool along_meridian = false;
  };
  /// Without a unit if there is no such axis.
  Axis axis(PJ* crs, int index) {
    PJ* axes = keep(api.proj_crs_get_coordinate_system(context, crs));
    if (index >= api.proj_cs_get_axis_count(context, axes)) return {};
    double unit = kAbsent;
    const char* text = "";
    api.proj_cs_get_axis_info(context, axes, index, nullptr, nullptr, &text, &unit, nullptr, nullptr, nullptr);
    const std::string_view direction = text;
    return {direction == "down" || direction == "west" || direction == "south" ? -unit : unit,
            direction == "north" || direction == "south"};
  }
  /// Between the user's x and y, and longitude and latitude in that order.
  PJ_XY convert(PJ_DIRECTION direction, double x, double y) const {
    if (to_geographic == nullptr) return {x, y};
    if (latitude_first && direction == PJ_INV) std::swap(x, y);
    const PJ_XY result = api.proj_trans(to_geographic, direction, {{x, y, 0, 0}}).xy;
    return latitude_first && direction == PJ_FWD ? PJ_XY{result.y, result.x} : result;
  }

  const ProjLibrary& api = proj_library();
  PJ_CONTEXT* context = api.proj_context_create();
  std::string definition;
  std::string log;
  std::vector<PJ*> objects;
  PJ* to_geographic = nullptr;  ///< Null if the system is geographic itself.
  bool latitude_first = false;
};

CoordinateSystem::CoordinateSystem(const std::string& definition) : proj_(std::make_unique<Proj>(definition)) {
  Proj& proj = *proj_;
  const ProjLibrary& api = proj.api;
  PJ_CONTEXT* context = proj.context;
  PJ* crs = proj.unbound(proj.keep(api.proj_create(context, in_proj_syntax(definition).c_str())));
  if (api.proj_get_type(crs) == PJ_TYPE_COMPOUND_CRS) {
    height_unit_ = proj.axis(proj.unbound(proj.keep(api.proj_crs_get_sub_crs(context, crs, 1))), 0).unit;
    crs = proj.unbound(proj.keep(api.proj_crs_get_sub_crs(context, crs, 0)));
  } else {
    height_unit_ = proj.axis(crs, 2).unit;
  }
  if (std::isnan(height_unit_)) {
    if (api.proj_get_type(crs) == PJ_TYPE_PROJECTED_CRS && std::abs(proj.axis(crs, 0).unit) != 1) {
      proj.refuse(
          "it is not in metres and leaves the unit of heights open; add it, as in EPSG:2229+6360 or +vunits=us-ft");
    }
    height_unit_ = 1;
  }
  geocentric_ = api.proj_get_type(crs) == PJ_TYPE_GEOCENTRIC_CRS;

  PJ* geographic = proj.keep(api.proj_crs_get_geodetic_crs(context, crs));
  datum_ = api.proj_get_name(proj.keep(api.proj_crs_get_datum_forced(context, geographic)));
  api.proj_ellipsoid_get_parameters(context, proj.keep(api.proj_get_ellipsoid(context, geographic)), &ellipsoid_.major,
                                    &ellipsoid_.minor, nullptr, nullptr);
  if (geocentric_) return;
  double meridian_unit = 1;
  api.proj_prime_meridian_get_parameters(context, proj.keep(api.proj_get_prime_meridian(context, geographic)),
                                         &meridian_, &meridian_unit, nullptr);
  meridian_ *= meridian_unit;
  const PJ_TYPE type = api.proj_get_type(geographic);
  if (type != PJ_TYPE_GEOGRAPHIC_2D_CRS && type != PJ_TYPE_GEOGRAPHIC_3D_CRS)
    proj.refuse("its latitude is not geodetic");
  // PROJ's own normalisation only reorders north and east, so the geographic axes are taken as they are declared.
  proj.latitude_first = proj.axis(geographic, 0).along_meridian;
  longitude_unit_ = proj.axis(geographic, proj.latitude_first ? 1 : 0).unit;
  latitude_unit_ = proj.axis(geographic, proj.latitude_first ? 0 : 1).unit;
  if (api.proj_get_type(crs) == type) return;
  PJ* easting_first = proj.keep(api.proj_normalize_for_visualization(context, crs));
  proj.to_geographic =
      proj.keep(api.proj_create_crs_to_crs_from_pj(context, easting_first, geographic, nullptr, nullptr));
}

CoordinateSystem::~CoordinateSystem() = default;

Geodetic CoordinateSystem::geodetic(const Vector3& coordinates) const {
  if (geocentric_) return ellipsoid_.geodetic(coordinates * height_unit_);
  const PJ_XY angles = proj_->convert(PJ_FWD, coordinates.x(), coordinates.y());
  const Geodetic place{angles.x * longitude_unit_ + meridian_, angles.y * latitude_unit_,
                       coordinates.z() * height_unit_};
  // Far outside their range, some projections give a plausible place that does not project back.
  const PJ_XY back = proj_->convert(PJ_INV, angles.x, angles.y);
  const bool valid = std::abs(place.latitude) <= std::numbers::pi / 2 && std::abs(place.longitude) < 7 &&
                     std::hypot(back.x - coordinates.x(), back.y - coordinates.y()) < 0.1;
  return valid ? place : Geodetic{kAbsent, kAbsent, kAbsent};
}

Vector3 CoordinateSystem::coordinates(const Geodetic& place) const {
  if (geocentric_) return ellipsoid_.geocentric(place) / height_unit_;
  const PJ_XY map = proj_->convert(PJ_INV, wrap_angle(place.longitude - meridian_) / longitude_unit_,
                                   place.latitude / latitude_unit_);
  return {map.x, map.y, place.height / height_unit_};
}

}  // namespace quire
