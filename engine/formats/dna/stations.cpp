#include "engine/formats/dna/stations.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "engine/formats/resident.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/model/ellipsoid.h"
#include "quire/error.h"

namespace quire::dna {
namespace {

std::string frame_key(const Frame& frame) { return join_words(split_words(lower_case(frame.name), " _-"), ""); }

bool starts_with_any(const std::string& name, std::initializer_list<std::string_view> starts) {
  return std::ranges::any_of(starts, [&](std::string_view start) { return name.starts_with(start); });
}

// In these, the ground moves from one epoch to the next.
bool is_dynamic(const Frame& frame) {
  return starts_with_any(frame_key(frame), {"itrf", "atrf", "igs", "igb", "wgs84"});
}

}  // namespace

Stations::Stations(std::string file, const std::filesystem::path& geoid, Network& network, RecordSink& sink)
    : file_(std::move(file)), geoid_(geoid), network_(network), sink_(sink) {
  network.georeference.geoid = Geoid::find(geoid).string();
}

void Stations::set_frame(const Frame& frame) {
  frame_ = frame;
  const std::string key = frame_key(frame);
  if (!is_dynamic(frame) && !starts_with_any(key, {"gda", "nad83", "etr", "nzgd2000", "sirgas", "jgd"})) {
    throw InputError(file_, 1,
                     fmt::format("quire does not know the ellipsoid of the frame {}; name one on GRS80 or WGS84, such "
                                 "as GDA2020 or ITRF2014",
                                 in_quotes(frame.name)));
  }
  const ReferenceEllipsoid& ellipsoid = key.starts_with("wgs") ? kWgs84 : kGrs80;
  network_.globe = {Globe::Verticals::normal, ellipsoid.major, ellipsoid.minor};
}

std::string Stations::objection_to(const Frame& other) const {
  const bool same_epoch = !is_dynamic(frame_) || other.epoch == frame_.epoch;
  if (frame_key(other) == frame_key(frame_) && same_epoch) return {};
  return fmt::format(
      "this is in {} at epoch {}, and the stations are in {} at {}. quire does not transform between frames or "
      "epochs; do that first, as with DynAdjust's dnareftran",
      other.name, other.epoch, frame_.name, frame_.epoch);
}

void Stations::refuse(const StationEntry& station, const std::string& cause) const {
  throw InputError(file_, station.line, cause);
}

// Zones are southern unless they say otherwise. Results are given in the zone too, if there is only one.
const CoordinateSystem& Stations::utm(const StationEntry& station) {
  std::string digits = lower_case(station.zone);
  const bool northern = digits.find('n') != std::string::npos;
  std::erase_if(digits, [](char c) { return c == 'n' || c == 's'; });
  const std::int64_t zone = parse_integer(digits).value_or(0);
  if (zone < 1 || zone > 60)
    refuse(station, "a UTM station needs a zone from 1 to 60, and has " + in_quotes(station.zone));
  const std::string definition = fmt::format("+proj=utm +zone={}{} +a={} +b={}", zone, northern ? "" : " +south",
                                             network_.globe.major, network_.globe.minor);
  if (!zones_.contains(definition)) sink_.make_room(kProjBytes);
  const CoordinateSystem& system = zones_.try_emplace(definition, definition).first->second;
  network_.georeference.station_system = zones_.size() == 1 ? definition : "";
  return system;
}

Vector3 Stations::locate(const StationEntry& station) {
  const bool angles = station.type == "LLH" || station.type == "LLh";
  if (!angles && station.type != "UTM" && station.type != "XYZ")
    refuse(station, "the type " + in_quotes(station.type) + " is not one of LLH, LLh, UTM and XYZ");
  Vector3 given;
  for (int i = 0; i < 3; ++i) {
    const bool packed = angles && i < 2;
    given[i] = (packed ? parse_packed(station.coordinates[i]) : parse_number(station.coordinates[i])).value_or(kAbsent);
    if (std::isnan(given[i]))
      refuse(station, fmt::format("{} is no {}", in_quotes(station.coordinates[i]),
                                  packed ? "angle in the form d.mmssfff" : "number"));
  }
  const ReferenceEllipsoid ellipsoid{network_.globe.major, network_.globe.minor};
  Geodetic place = angles                  ? Geodetic{given[1], given[0], given[2]}
                   : station.type == "UTM" ? utm(station).geodetic(given)
                                           : ellipsoid.geodetic(given);
  if (!(std::abs(place.latitude) <= std::numbers::pi / 2 && std::abs(place.height) < 1e5))
    refuse(station, fmt::format("station {} is not on the Earth; check its type and the order of its coordinates",
                                in_quotes(station.name)));
  const double separation = geoid_.height(station.name, place);
  if (std::isnan(separation)) refuse(station, geoid_.lack_of(station.name));
  if (station.type == "LLH" || station.type == "UTM") place.height += separation;
  return station.type == "XYZ" ? given : ellipsoid.geocentric(place);
}

void Stations::add(const StationEntry& station) {
  if (station.name.empty() || station.name.size() > kMaxIdLength) refuse(station, "the station has no usable name");
  if (!index_.add(station.name))
    refuse(station, fmt::format("station {} is listed twice; keep one of the two", in_quotes(station.name)));
  std::string held = station.constraints;
  if (held.size() != 3 || held.find_first_not_of("CF") != std::string::npos)
    refuse(station, fmt::format("the constraints are {}, but must be three of C (held) and F (free)", in_quotes(held)));
  if (station.type.starts_with("LL")) std::swap(held[0], held[1]);
  if (entries_.size() == entries_.capacity()) sink_.make_room(entries_.size() * (2 * sizeof(Entry) + 100));
  const Entry& entry = entries_.emplace_back(Entry{locate(station), kNone});
  PointRecord point{
      .id = station.name, .line = station.line, .compass = station.type != "XYZ" || held == "CCC" || held == "FFF"};
  for (int axis = 0; axis < 3; ++axis) point.position[axis] = {entry.position[axis], held[axis] == 'C' ? 0 : kAbsent};
  sink_.add(point);
}

std::uint32_t Stations::object(const std::string& name) {
  if (index_.find(name) == kNone) return kNone;
  Entry& entry = entries_[index_.find(name)];
  if (entry.object == kNone)
    entry.object = add_resident_object(network_, sink_, ObjectKind::point, name, std::array<Parameter, 3>{});
  return entry.object;
}

}  // namespace quire::dna
