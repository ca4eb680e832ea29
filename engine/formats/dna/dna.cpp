// From the entries of the files to a network.
#include "engine/formats/dna/dna.h"

#include <fmt/format.h>

#include <algorithm>
#include <numbers>

#include "engine/formats/dna/stations.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/byte_source.h"
#include "engine/formats/text/words.h"
#include "engine/model/globe.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

using dna::MeasurementEntry;

std::string start_of(const std::filesystem::path& file) {
  std::string head(2048, '\0');
  head.resize(open_bytes(file)->read(head.data(), head.size()));
  return head;
}
bool is_dynaml(const std::filesystem::path& file) { return start_of(file).find("<DnaXmlFormat") != std::string::npos; }

void read_entries(const std::filesystem::path& file, const dna::Handlers& handlers) {
  (is_dynaml(file) ? dna::read_dynaml : dna::read_dna_text)(file, handlers);
}

std::string_view type_of_letter(char letter) {
  static const std::map<char, std::string_view> kTypes = {{'A', "angle"},
                                                          {'B', "azimuth"},
                                                          {'C', "chord"},
                                                          {'D', "direction"},
                                                          {'E', "ellipsoid_distance"},
                                                          {'G', "baseline"},
                                                          {'H', "height"},
                                                          {'I', "astronomic_latitude"},
                                                          {'J', "astronomic_longitude"},
                                                          {'K', "astronomic_azimuth"},
                                                          {'L', "height_difference"},
                                                          {'M', "sea_level_distance"},
                                                          {'P', "latitude"},
                                                          {'Q', "longitude"},
                                                          {'R', "ellipsoidal_height"},
                                                          {'S', "slope_distance"},
                                                          {'V', "zenith"},
                                                          {'X', "baseline"},
                                                          {'Y', "geocentric"},
                                                          {'Z', "zenith"}};
  return kTypes.at(letter);
}

class DnaReader {
 public:
  DnaReader(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink)
      : file_(file),
        sink_(sink),
        has_geoid_(!options.geoid.empty()),
        stations_((options.stations.empty() ? file : options.stations).string(), options.geoid, network_, sink) {
    sink.page(network_.measurements);
    network_.survey.sexagesimal = true;
    network_.survey.planned = options.design;
    network_.survey.files = {file.filename().string()};
  }

  Network read() {
    read_entries(stations_.file(), {[&](const dna::Frame& frame) { stations_.set_frame(frame); },
                                    [&](const dna::StationEntry& station) { stations_.add(station); }});
    read_entries(file_,
                 {[&](const dna::Frame& frame) { frame_ = frame; }, {}, [&](MeasurementEntry& entry) { add(entry); }});
    if (ignored_ > 0)
      sink_.warn({"ignored_in_input", "", "",
                  fmt::format("the file marks {} as ignored, so they take no part", counted(ignored_, "measurement"))});
    if (levelled_ && !has_geoid_) {
      sink_.warn(
          {"no_geoid", "", "",
           "there are levelled or astronomic observations, but no --geoid, so the geoid is taken for the ellipsoid"});
    }
    return std::move(network_);
  }

 private:
  [[noreturn]] void refuse(std::uint64_t line, const std::string& cause) const {
    throw InputError(file_.string(), line, cause);
  }

  Measurement make(std::string_view type, const MeasurementEntry::Member& member, std::vector<double> observed) {
    std::vector<std::uint32_t> objects;
    for (const std::string& name : member.stations) {
      objects.push_back(stations_.object(name));
      if (objects.back() == kNone)
        refuse(member.line, fmt::format("station {} is not in {}; correct its name, or add it there", in_quotes(name),
                                        stations_.file()));
      if (std::ranges::count(objects, objects.back()) > 1)
        refuse(member.line, fmt::format("station {} is named twice in one measurement", in_quotes(name)));
    }
    Measurement measurement{measurement_type(type), network_.group(type), member.line, std::move(objects),
                            std::move(observed)};
    measurement.file = 1;
    return measurement;
  }

  void add(MeasurementEntry& entry) {
    if (entry.ignored) return void(++ignored_);
    levelled_ |= dna::needs_geoid(entry.type) || (entry.geographic && !entry.ellipsoidal);
    if (entry.covariance.size() > 0) return add_cluster(entry);
    std::uint32_t orientation = kNone;
    for (const MeasurementEntry::Member& member : entry.members) {
      ignored_ += member.ignored;
      if (member.ignored) continue;
      if (!(member.sigma > 1e-15 && member.sigma < 1e15))
        refuse(member.line, "the standard deviation must be greater than 0");
      const double value = entry.type == 'Z' ? std::numbers::pi / 2 - member.value[0] : member.value[0];
      Measurement& measurement = network_.measurements.add(make(type_of_letter(entry.type), member, {value}));
      measurement.covariance = {member.sigma * member.sigma};
      if (dna::has_heights(entry.type)) measurement.constants = {entry.heights[0], entry.heights[1]};
      if (entry.type == 'A') std::swap(measurement.objects[1], measurement.objects[2]);
      if (entry.type != 'D') continue;
      if (orientation == kNone) {
        orientation =
            add_resident_object(network_, sink_, ObjectKind::orientation,
                                fmt::format("{}/{}", member.stations[0], entry.line), std::array<Parameter, 1>{});
      }
      measurement.objects.push_back(orientation);
    }
  }

  // A scalar of 0 stands for 1. Those for north, east and up act in the axes of each member's first station.
  void scale_covariance(MeasurementEntry& entry) const {
    if (std::ranges::any_of(entry.scalars, [](double scalar) { return scalar < 0; }))
      refuse(entry.line, "a variance scalar cannot be negative");
    std::ranges::replace(entry.scalars, 0.0, 1.0);
    const auto [all, north, east, up] = entry.scalars;
    entry.covariance *= all;
    for (std::size_t i = 0; i < entry.members.size() && (north != 1 || east != 1 || up != 1); ++i) {
      const Matrix3 axes = compass_at(network_.globe, stations_.position(entry.members[i].stations[0]));
      const Matrix3 stretch =
          entry.geographic ? Matrix3(Vector3(north, east, up).cwiseSqrt().asDiagonal())
                           : Matrix3(axes.transpose() * Vector3(east, north, up).cwiseSqrt().asDiagonal() * axes);
      const auto first = static_cast<Eigen::Index>(3 * i);
      entry.covariance.middleRows<3>(first) = stretch.lazyProduct(entry.covariance.middleRows<3>(first)).eval();
      entry.covariance.middleCols<3>(first) = entry.covariance.middleCols<3>(first).lazyProduct(stretch).eval();
    }
  }

  void add_cluster(MeasurementEntry& entry) {
    if (entry.frame.name.empty()) entry.frame.name = frame_.name;
    if (entry.frame.epoch.empty()) entry.frame.epoch = frame_.epoch;
    if (const std::string objection = stations_.objection_to(entry.frame); !objection.empty())
      refuse(entry.line, objection);
    std::vector<Measurement> members;
    for (const MeasurementEntry::Member& member : entry.members) {
      const std::string_view geographic[] = {"latitude", "longitude",
                                             entry.ellipsoidal ? "ellipsoidal_height" : "height"};
      for (int i = 0; i < 3 && entry.geographic; ++i) members.push_back(make(geographic[i], member, {member.value[i]}));
      if (!entry.geographic)
        members.push_back(make(type_of_letter(entry.type), member, {member.value.begin(), member.value.end()}));
    }
    scale_covariance(entry);
    const DenseRows& covariance = entry.covariance;
    const Eigen::Index rows = covariance.rows(), each = entry.geographic ? 1 : 3;
    if (rows > 100) sink_.make_room(3 * sizeof(double) * covariance.size());
    const Eigen::VectorXd per_sigma = covariance.diagonal().cwiseSqrt().cwiseInverse();
    const DenseRows correlations = per_sigma.asDiagonal() * covariance * per_sigma.asDiagonal();
    DenseRows factor = correlations;
    if (const Eigen::Index row = factor_rows(factor, 0, 0, rows); row < rows || !correlations.allFinite())
      refuse(entry.members[std::min(row, rows - 1) / 3].line,
             "the covariance is not positive definite; check its figures, and their order");
    for (Eigen::Index row = 0; row < rows; row += each) {
      const DenseRows own = covariance.block(row, row, each, each);
      members[row / each].covariance.assign(own.data(), own.data() + own.size());
    }
    join_cluster(members, network_.measurements.size(), correlations);
    for (Measurement& member : members) network_.measurements.add(std::move(member));
  }

  std::filesystem::path file_;
  RecordSink& sink_;
  bool has_geoid_, levelled_ = false;
  Network network_;
  dna::Stations stations_;
  dna::Frame frame_;
  std::uint64_t ignored_ = 0;
};

}  // namespace

bool is_dna(const std::filesystem::path& file) {
  return std::filesystem::is_regular_file(file) && (is_dynaml(file) || start_of(file).find("!#=DNA") < 4);
}

std::optional<Input> find_dna(const std::filesystem::path& file, const ReadOptions& options) {
  if (!is_dna(file)) {
    if (options.stations.empty()) return std::nullopt;
    throw InputError(file.string(), 0, "this is no DNA or DynaML measurement file, and --stations serves only those");
  }
  if (options.stations.empty() && is_dynaml(file) && start_of(file).find("Combined") != std::string::npos)
    return Input{file, InputFormat::dna, {file}, file};
  if (options.stations.empty())
    throw InputError(file.string(), 0, "name the measurement file as the input, and its station file with --stations");
  refuse_pipe(options.stations);
  if (!std::filesystem::is_regular_file(options.stations))
    throw InputError(options.stations.string(), 0, "there is no such file");
  return Input{file, InputFormat::dna, {file, options.stations}, options.stations};
}

Network read_dna(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  return DnaReader(file, options, sink).read();
}

}  // namespace quire
