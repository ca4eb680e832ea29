// The observations are computed here in the manner of the textbooks, with small corrections for the deflection of the
// vertical. They share no code with the equations that adjust them.
#include "engine/simulate/national.h"

#include <fmt/format.h>

#include <numbers>

#include "engine/formats/text/output_file.h"
#include "engine/model/angles.h"
#include "engine/model/ellipsoid.h"
#include "engine/simulate/random.h"
#include "quire/error.h"

namespace quire::simulation {
namespace {

constexpr double kStationSpacing = 3000 / kGrs80.major;
constexpr std::uint64_t kUsualStations = 10000;
constexpr std::int64_t kSessionEvery = 5, kLevelsEvery = 10, kKnownEvery = 50;

struct TrueStation {
  std::string name;
  Geodetic place;
  Vector3 position;
  GeoidValue geoid;
};

class NationalWriter {
 public:
  NationalWriter(const SimulateOptions& options, const std::filesystem::path& folder)
      : options_(options),
        folder_(folder),
        side_(std::llround(std::sqrt(options.points.value_or(kUsualStations)))),
        noise_(options.seed, Stream::noise),
        file_(folder / "network.msr") {}

  Simulation write() {
    write_stations();
    file_.write(header("MSR"));
    for (std::int64_t row = 0; row < side_; ++row) {
      for (std::int64_t column = 0; column < side_; ++column) {
        if (column > 0 && column + 1 < side_) observe_directions(row, column);
        for (std::uint64_t round = 0; round < options_.rounds; ++round) observe_from(row, column);
      }
      if (options_.progress) options_.progress(static_cast<double>(row) / static_cast<double>(side_));
    }
    file_.close();
    return {folder_ / "network.msr", 0, static_cast<std::uint64_t>(side_ * side_)};
  }

 private:
  static std::string header(const char* kind) {
    return fmt::format("!#=DNA 3.01 {}{:>14}{:>14}{:>14}\n", kind, "01.01.2020", "GDA2020", "01.01.2020");
  }

  TrueStation station(std::int64_t row, std::int64_t column) const {
    const std::int64_t number = row * side_ + column;
    Random random(Random::mix(options_.seed) + number, Stream::points);
    const auto away = [&](std::int64_t index) {
      return kStationSpacing * (static_cast<double>(index) - static_cast<double>(side_) / 2 + random.within(0.25));
    };
    const double longitude = 2.3 + away(column), latitude = -0.45 + away(row);
    const Geodetic place{longitude, latitude,
                         400 + 300 * std::sin(90 * longitude) * std::cos(70 * latitude) + random.within(30)};
    const GeoidValue geoid{20 * std::sin(9 * longitude) + 15 * std::sin(11 * latitude),
                           -15 * 11 * std::cos(11 * latitude) / kGrs80.major,
                           -20 * 9 * std::cos(9 * longitude) / (kGrs80.major * std::cos(latitude))};
    return {fmt::format("S{}", number + 1), place, kGrs80.geocentric(place), geoid};
  }

  void write_stations() const {
    constexpr double kStartError = 0.5;
    OutputFile stations(folder_ / "network.stn"), geoid(folder_ / "network.geo"), truth(folder_ / "truth/points.csv");
    stations.write(header("STN"));
    geoid.write("# DNA geoid file.\n");
    truth.write("point,x,y,z\n");
    Random errors(options_.seed, Stream::poses);
    for (std::int64_t number = 0; number < side_ * side_; ++number) {
      const TrueStation one = station(number / side_, number % side_);
      const Vector3 start = one.position + kStartError * errors.normal3();
      stations.write(fmt::format("{:<20}FFF XYZ{:20.4f}{:20.4f}{:20.4f}\n", one.name, start.x(), start.y(), start.z()));
      geoid.write(fmt::format("{:<40}{:10.5f}{:19.4f}{:10.4f}\n", one.name, one.geoid.height,
                              one.geoid.north / kArcSecond, one.geoid.east / kArcSecond));
      truth.write(
          fmt::format("{},{:.6f},{:.6f},{:.6f}\n", one.name, one.position.x(), one.position.y(), one.position.z()));
    }
    for (OutputFile* file : {&stations, &geoid, &truth}) file->close();
  }

  double noisy(double value, double sigma) { return options_.noise_free ? value : value + sigma * noise_.normal(); }

  // Columns 63 to 99.
  std::string length_cells(double metres, double sigma) {
    return fmt::format("{:14.6f}{:14}{:9.4f}", noisy(metres, sigma), "", sigma);
  }
  std::string angle_cells(double radians, double seconds) {
    constexpr std::int64_t kPerSecond = 100000, kCircle = kPerSecond * 360 * 3600;
    const std::int64_t parts =
        (std::llround(noisy(radians / kArcSecond, seconds) * kPerSecond) % kCircle + kCircle) % kCircle;
    return fmt::format("{:14}{:4}{:02}{:02}.{:05}{:9.2f}", "", parts / kPerSecond / 3600, parts / kPerSecond / 60 % 60,
                       parts / kPerSecond % 60, parts % kPerSecond, seconds);
  }
  void write_line(char type, const std::string& first, const std::string& second, const std::string& third,
                  const std::string& rest) {
    file_.write(fmt::format("{} {:<20}{:<20}{:<20}{}\n", type, first, second, third, rest));
  }

  // The direction and the zenith angle that a levelled instrument reads.
  static std::array<double, 2> sight(const TrueStation& from, const TrueStation& to) {
    const Vector3 local = compass_axes(from.place) * (to.position - from.position);
    const double azimuth = std::atan2(local.x(), local.y()), zenith = std::atan2(local.head<2>().norm(), local.z());
    const auto [height, north, east] = from.geoid;
    return {azimuth + (north * std::sin(azimuth) - east * std::cos(azimuth)) / std::tan(zenith),
            zenith - (north * std::cos(azimuth) + east * std::sin(azimuth))};
  }

  // Each component has an error of its own, and one that the members share.
  void write_cluster(char type, const TrueStation& from, const std::vector<TrueStation>& targets, double sigma) {
    const double shared = sigma * sigma / 2;
    const Vector3 common{noisy(0, std::sqrt(shared)), noisy(0, std::sqrt(shared)), noisy(0, std::sqrt(shared))};
    const auto write_block = [&](const Vector3* value, double variance) {
      for (int row = 0; row < 3; ++row) {
        std::string line =
            value != nullptr ? fmt::format("{:82.6f}", noisy((*value)[row], std::sqrt(shared))) : std::string(82, ' ');
        for (int column = 0; column < (value != nullptr ? row + 1 : 3); ++column)
          line += fmt::format("{:20.6e}", column == row ? variance : 0.0);
        file_.write(line + "\n");
      }
    };
    for (std::size_t i = 0; i < targets.size(); ++i) {
      write_line(type, from.name, type == 'Y' ? "XYZ" : targets[i].name, i == 0 ? std::to_string(targets.size()) : "",
                 "");
      const Vector3 value = targets[i].position + common - (type == 'Y' ? Vector3::Zero() : from.position);
      write_block(&value, 2 * shared);
      for (std::size_t later = i + 1; later < targets.size(); ++later) write_block(nullptr, shared);
    }
  }

  // All rounds are one set, with one zero of the circle.
  void observe_directions(std::int64_t row, std::int64_t column) {
    const TrueStation here = station(row, column);
    const std::array targets = {station(row, column - 1), station(row, column + 1)};
    const double zero = noise_.within(std::numbers::pi);
    const auto reading = [&](const TrueStation& target) { return angle_cells(sight(here, target)[0] - zero, 1); };
    write_line('D', here.name, targets[0].name, std::to_string(2 * options_.rounds - 1), reading(targets[0]));
    for (std::uint64_t i = 1; i < 2 * options_.rounds; ++i)
      write_line('D', "", "", targets[i % 2].name, reading(targets[i % 2]));
  }

  void observe_from(std::int64_t row, std::int64_t column) {
    const TrueStation here = station(row, column);
    const bool last_row = row + 1 == side_, last_column = column + 1 == side_;
    if (!last_column) {
      const TrueStation ahead = station(row, column + 1);
      write_line('S', here.name, ahead.name, "", length_cells((ahead.position - here.position).norm(), 0.005));
      write_line('V', here.name, ahead.name, "", angle_cells(sight(here, ahead)[1], 3));
    }
    if (column % kLevelsEvery == 2 && !last_row) {
      const TrueStation next = station(row + 1, column);
      write_line('L', here.name, next.name, "",
                 length_cells(next.place.height - next.geoid.height - (here.place.height - here.geoid.height), 0.004));
    }
    if ((column % kSessionEvery == 0 || last_column) && !last_row) {
      std::vector<TrueStation> targets = {station(row + 1, column)};
      for (std::int64_t step = 0; step < 2 && !last_column; ++step)
        targets.push_back(station(row + step, std::min(column + kSessionEvery, side_ - 1)));
      write_cluster('X', here, targets, 0.01);
    }
    if (row % kKnownEvery == 0 && column % kKnownEvery == 0) write_cluster('Y', here, {here}, 0.005);
  }

  const SimulateOptions& options_;
  const std::filesystem::path& folder_;
  std::int64_t side_;
  Random noise_;
  OutputFile file_;
};

}  // namespace

void check_national(const SimulateOptions& options) {
  if (options.images || options.rays)
    throw InputError("national has no images, so --images and --rays do not go with it");
  if (const std::uint64_t points = options.points.value_or(kUsualStations); points < 4 || points > 9'000'000)
    throw InputError("--points must be from 4 to 9,000,000");
  if (options.rounds < 1 || options.rounds > 100) throw InputError("--rounds must be from 1 to 100");
}

Simulation write_national(const SimulateOptions& options, const std::filesystem::path& folder) {
  return NationalWriter(options, folder).write();
}

}  // namespace quire::simulation
