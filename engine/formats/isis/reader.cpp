// From the sorted measures and their cameras to images and rays.
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/formats/isis/csm/camera.h"
#include "engine/formats/isis/isis.h"
#include "engine/formats/isis/measures.h"
#include "engine/formats/pck/body_settings.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/words.h"
#include "kernels/workers.h"
#include "quire/error.h"
#include "storage/invariant.h"

namespace quire {
namespace {

constexpr double kJigsawSigma = 1.4;  // In pixels of the detector.

class FlightReader {
 public:
  FlightReader(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink)
      : file_(file),
        options_(options),
        isis_(options.isis),
        sink_(sink),
        list_(isis_.cameras, &sink),
        held_(isis_.hold.empty() ? std::vector<bool>(list_.size()) : list_.read_subset(isis_.hold)) {}

  Network read() {
    if (!isis_.body.empty()) read_rotation();
    Table& table = sink_.pager()->table("reading_measures");
    SortedReader measures(table, isis::sort_measures(file_, list_, sink_, table));
    const Workers& workers = workers_of(sink_);
    sink_.make_room(workers.size() * kBytesPerPiece);
    std::vector<Piece> pieces(workers.size());
    for (more_ = measures.next(); more_;) {
      std::size_t taken = 0;
      sink_.expect(kMeasuresPerBatch * (sizeof(Moment) + 100));
      workers.stream({[&](int worker) {
                        return more_ && taken < kMeasuresPerBatch && (taken += take(measures, pieces[worker])) > 0;
                      },
                      [&](int worker) { locate(pieces[worker]); }, [&](int worker) { add(pieces[worker]); }});
    }
    pass_unused(list_.size());
    warn_of_loose_heights();
    if (without_sigma_ > 0) {
      sink_.warn(
          {"assumed_sigma", "", "",
           fmt::format("{} state no sigmas, and take those of --image-sigma", counted(without_sigma_, "measure"))});
    }
    return std::move(network_);
  }

 private:
  static constexpr std::size_t kMeasuresPerPiece = 4096, kMeasuresPerBatch = 16 * kMeasuresPerPiece;
  static constexpr std::size_t kBytesPerPiece = 8 << 20;  // Mostly for a large camera file as it is parsed.

  struct Entry {
    isis::SortedMeasure measure;
    std::string point;
    csm::Vector2 measured;
    Moment moment;
  };
  // Some measures of one image.
  struct Piece {
    std::uint32_t number = kNone;
    std::optional<csm::Camera> camera;
    Flight flight;
    std::vector<Entry> entries;
  };

  void read_rotation() {
    Settings settings(isis_.body);
    if (!settings.has("body")) throw InputError(isis_.body.string(), 0, "there is no [body] in this file");
    for (const Warning& warning : read_body(settings, network_)) sink_.warn(warning);
    settings.refuse_unread();
  }

  std::size_t take(SortedReader& measures, Piece& piece) {
    if (std::exchange(piece.number, measures.key()) != measures.key()) piece.camera.reset();
    piece.entries.clear();
    for (; more_ && measures.key() == piece.number && piece.entries.size() < kMeasuresPerPiece;
         more_ = measures.next()) {
      const auto id = measures.bytes().subspan(sizeof(isis::SortedMeasure));
      piece.entries.push_back(
          {measures.as<isis::SortedMeasure>(), {reinterpret_cast<const char*>(id.data()), id.size()}});
    }
    return piece.entries.size();
  }

  void locate(Piece& piece) const {
    constexpr double kSlackLines = 5, kSlackShare = 0.1;
    if (!piece.camera) piece.flight = piece.camera.emplace(list_.file(piece.number)).flight();
    const csm::Sensor& sensor = piece.camera->sensor;
    const auto [first, last] = piece.camera->span();
    const double slack = kSlackLines * std::abs(sensor.time_of(1) - sensor.time_of(0));
    for (Entry& entry : piece.entries) {
      const csm::Vector2 pixel = csm::Vector2(entry.measure.pixel.data()).array() - 0.5;
      const double time = sensor.time_of(pixel.y());
      if (sensor.scans() && !(time >= first - slack && time <= last + slack)) {
        refuse(piece, entry,
               fmt::format("that line is taken {:.6g} s from the centre time, outside the camera's time span of "
                           "{:.6g} to {:.6g} s",
                           time, first, last));
      }
      entry.measured = sensor.to_pixels * sensor.ideal_of(pixel);
      const bool outside = ((pixel.array() / sensor.size.array() - 0.5).abs() > 0.5 + kSlackShare).any();
      if (outside || entry.measured.hasNaN())
        refuse(piece, entry,
               fmt::format("that is outside the image of {} samples and {} lines", sensor.size.x(), sensor.size.y()));
      entry.moment = piece.camera->moment(piece.flight, time);
      entry.moment.origin = entry.measure.origin;
    }
  }

  [[noreturn]] void refuse(const Piece& piece, const Entry& entry, const std::string& cause) const {
    throw InputError(
        file_.string(), 0,
        fmt::format("point {} is measured in {} at sample {:.7g}, line {:.7g}, but {}; check that {} is the camera of "
                    "that image, or ignore the measure",
                    in_quotes(entry.point), in_quotes(list_.serial(piece.number)), entry.measure.pixel[0],
                    entry.measure.pixel[1], cause, list_.file(piece.number).string()));
  }

  void add(const Piece& piece) {
    if (piece.number >= next_camera_) add_image(piece, *piece.camera);
    scanned_measures_ += piece.flight.scans * piece.entries.size();
    const csm::Vector2& summing = piece.camera->sensor.summing;
    const csm::Vector2 usual =
        options_.image_sigma ? csm::Vector2(*options_.image_sigma * summing) : csm::Vector2::Constant(kJigsawSigma);
    for (const Entry& entry : piece.entries) {
      const csm::Vector2 own = summing.cwiseProduct(csm::Vector2(entry.measure.sigma.data()));
      const bool stated = isis_.measure_sigmas && (own.array() > 0).all();
      without_sigma_ += isis_.measure_sigmas && !stated;
      const csm::Vector2& sigma = stated ? own : usual;
      sink_.add(RayRecord{entry.point,
                          static_cast<std::uint32_t>(network_.images.size() - 1),
                          0,
                          {entry.measured.x(), entry.measured.y()},
                          {sigma.x(), sigma.y()},
                          &entry.moment});
    }
  }

  // A residual at the time of a noisy line shrinks as the ground recedes, so least squares gains by lowering it. The
  // pull on an image's angles is about twice its measures times their variance.
  void warn_of_loose_heights() {
    const auto scanners = static_cast<double>(std::ranges::count(network_.flights, 1, &Flight::scans));
    if (scanners == 0 || isis_.point_radius_sigma || isis_.camsolve == IsisOptions::Solve::none) return;
    const double degrees = isis_.camera_angles_sigma.empty() ? HUGE_VAL : isis_.camera_angles_sigma[0];
    if (2 * static_cast<double>(scanned_measures_) / scanners * degrees * radians_per(AngleUnit::degrees) < 1) return;
    sink_.warn(
        {"loose_heights", "", "",
         "with line scanners whose pointing is this free, noise in the measured lines can pull the ground down by "
         "more than its sd, wherever no control holds it. Give --dem and --point-radius-sigma, or a tighter "
         "--camera-angles-sigma"});
  }

  void pass_unused(std::uint32_t end) {
    for (; next_camera_ < end; ++next_camera_)
      sink_.warn({"unused_camera", list_.serial(next_camera_), "", "it is listed, but has no measure in use"});
  }

  void add_image(const Piece& piece, const csm::Camera& camera) {
    pass_unused(piece.number);
    ++next_camera_;
    const std::string file = list_.file(piece.number).string();
    Globe& globe = network_.globe;
    if (!globe.present()) globe = {Globe::Verticals::radial, camera.body.major, camera.body.minor};
    if (std::abs(camera.body.major / globe.major - 1) > 0.1) {
      throw InputError(file, 0,
                       fmt::format("this camera's body has a radius of {:.7g} km, and that of the first {:.7g} km; "
                                   "list cameras of one body",
                                   camera.body.major / 1000, globe.major / 1000));
    }
    if (network_.body != kNone && !camera.inertial)
      throw InputError(file, 0,
                       "a model state has no inertial frame, which --body needs; list the image's ISD instead");
    if (network_.flights.size() == network_.flights.capacity())
      sink_.make_room(2 * network_.flights.size() * (sizeof(Flight) + sizeof(Image)));
    const std::string& serial = list_.serial(piece.number);
    const std::uint32_t lens = camera_like(camera);
    const std::uint32_t object =
        add_resident_object(network_, sink_, ObjectKind::correction, serial, corrections(piece));
    network_.images.push_back({serial, lens, object, kNone, camera.centre_time});
    network_.flights.push_back(piece.flight);
  }

  std::vector<Parameter> corrections(const Piece& piece) const {
    const auto powers =
        static_cast<std::size_t>(std::max({isis_.camsolve, isis_.spsolve, IsisOptions::Solve::constants}));
    std::vector<Parameter> parameters(Flight::kPerPower * powers, {0, 0});
    // A frame has one time, so it has no rates.
    const std::size_t used = held_[piece.number] ? 0 : piece.flight.scans != 0 ? parameters.size() : Flight::kPerPower;
    for (std::size_t i = 0; i < used; ++i) {
      const std::size_t power = i / Flight::kPerPower, place = i % Flight::kPerPower;
      const bool angle = place >= 3;
      if (power >= static_cast<std::size_t>(angle ? isis_.camsolve : isis_.spsolve) || (place == 5 && !isis_.twist))
        continue;
      const std::vector<double>& sigmas = angle ? isis_.camera_angles_sigma : isis_.spacecraft_position_sigma;
      parameters[i].sigma =
          power < sigmas.size() ? sigmas[power] * (angle ? radians_per(AngleUnit::degrees) : 1) : kAbsent;
    }
    return parameters;
  }

  // Images share a camera where they can. Its y axis is the reverse of the CSM's.
  std::uint32_t camera_like(const csm::Camera& camera) {
    const Eigen::Matrix2d map = camera.sensor.focal_length * camera.sensor.to_pixels;
    const std::array key = {map(0, 0), -map(0, 1), map(1, 0), -map(1, 1)};
    const auto [entry, added] = cameras_.try_emplace({camera.name, key}, network_.cameras.size());
    if (!added) return entry->second;
    const std::array<Parameter, 4> values = {{{key[0], 0}, {key[1], 0}, {key[2], 0}, {key[3], 0}}};
    const int nth = ++named_[camera.name];
    const std::string id = (camera.name.empty() ? "camera" : camera.name) + (nth > 1 ? fmt::format(" {}", nth) : "");
    network_.cameras.push_back({add_resident_object(network_, sink_, ObjectKind::camera, id, values), "focal_plane"});
    return entry->second;
  }

  const std::filesystem::path& file_;
  const ReadOptions& options_;
  const IsisOptions& isis_;
  RecordSink& sink_;
  isis::CameraList list_;
  std::vector<bool> held_;
  Network network_;
  std::map<std::pair<std::string, std::array<double, 4>>, std::uint32_t> cameras_;
  std::map<std::string, int> named_;
  std::uint32_t next_camera_ = 0;
  std::uint64_t without_sigma_ = 0, scanned_measures_ = 0;
  bool more_ = false;
};

}  // namespace

Network read_isis(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  ensure(sink.pager() != nullptr, "the sink of an ISIS network has a pager");
  return FlightReader(file, options, sink).read();
}

}  // namespace quire
