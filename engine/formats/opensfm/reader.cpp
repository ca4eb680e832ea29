#include <fmt/format.h>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/georeferencer.h"
#include "engine/formats/opensfm/opensfm.h"
#include "engine/formats/opensfm/priors.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/encoding.h"
#include "engine/formats/text/parallel_lines.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/invariant.h"

namespace quire {
namespace opensfm {
namespace {

/// The adjusted camera must fit into its entry again, so what its type lacks stays fixed.
void choose_lens_parameters(Block& block, const ReadOptions& options) {
  if (!options.estimate) return;
  std::vector<std::string_view> offered = {"all", "none"};
  for (const Lens& lens : block.lenses) {
    for (std::size_t i = 0; i < lens.parameters().size(); ++i) {
      const std::string_view name = lens.model().parameters[i];
      if (!lens.parameters()[i].fixed() && std::ranges::count(offered, name) == 0)
        offered.insert(offered.end() - 2, name);
    }
  }
  const std::vector<std::string> names = split_words(lower_case(join_words(*options.estimate)), " \t,");
  for (const std::string& name : names) {
    if (std::ranges::count(offered, name) > 0) continue;
    throw InputError(fmt::format("--estimate: no camera's projection_type has a parameter {}; choose from {}",
                                 in_quotes(name), join_words(offered)));
  }
  for (std::size_t camera = 0; camera < block.lenses.size(); ++camera) {
    const std::span<Parameter> parameters = block.network.parameters_of(block.network.cameras[camera].object);
    for (std::size_t i = 0; i < parameters.size(); ++i) {
      if (!names_parameter(names, block.lenses[camera].model().parameters[i])) parameters[i].sigma = 0;
    }
  }
}

void note_unused(RecordSink& sink, std::string message) { sink.warn({"ignored_in_input", "", "", std::move(message)}); }

KnownPoints choose_control(const Folder& folder, const Block& block, const ReadOptions& options, RecordSink& sink) {
  if (!folder.control.empty() && (!options.no_priors || !options.control.empty()))
    return read_folder_control(folder, block, options, sink);
  if (options.control_sigma || !options.check_points.empty())
    throw InputError("--control-sigma and --check need ground control, and none is read; name it with --control");
  if (!folder.control.empty()) note_unused(sink, "the ground control of " + folder.control.string() + " is left out");
  return {};
}

KnownPoints choose_positions(const Folder& folder, const Block& block, const KnownPoints& control,
                             const ReadOptions& options, RecordSink& sink) {
  const bool has_gps = std::ranges::any_of(block.shots, [](const Shot& shot) { return shot.gps.allFinite(); });
  const bool asked_for = has_position_options(options);
  const std::uint64_t line = asked_for ? 0 : line_against_gps(folder);
  sink.make_room(block.shots.size() * 3 * sizeof(KnownPoint));
  KnownPoints positions;
  if (!options.positions.empty()) {
    positions = read_positions(options, control.system, block.network, sink);
  } else if (has_gps && options.no_priors) {
    note_unused(sink, "the GPS positions of the shots are left out");
  } else if (has_gps && line != 0 && !control.points.empty()) {
    note_unused(sink, fmt::format("{}:{}: the GPS positions are left out, as they were by OpenSfM; --gnss shift or "
                                  "--position-sigma brings them in",
                                  folder.config.string(), line));
  } else if (has_gps) {
    if (!block.reference && !control.points.empty() && !is_local_system(control.system)) {
      throw InputError(folder.reconstruction.string(), 0,
                       "nothing says where the GPS positions count from; put reference_lla.json beside this file");
    }
    positions = gps_positions(folder, block, options, sink);
  }
  if (asked_for && positions.points.empty()) {
    throw InputError(
        "--position-sigma, --lever-arm and --gnss need GPS positions, and none is read; name them with --positions");
  }
  for (KnownPoint& point : positions.points) {
    if (std::isnan(point.time)) point.time = block.shots[point.image].time;
  }
  return positions;
}

/// Passes on each point with the features that the shots of its part have of its track.
class TrackSender {
 public:
  TrackSender(const Folder& folder, const Block& block, Georeferencer& georeferencer, RecordSink& sink)
      : folder_(folder), block_(block), georeferencer_(georeferencer), sink_(sink) {}

  void send(const JoinedTrack& track) {
    const std::vector<TrackEntry>& points = track.of(TrackEntry::Kind::point);
    features += track.of(TrackEntry::Kind::ray).size();
    for (std::size_t i = 0; i < points.size(); ++i) {
      if (i > 0 && points[i].owner == points[i - 1].owner) {
        throw InputError(folder_.reconstruction.string(), points[i].place,
                         "point " + in_quotes(track.id) + " is listed twice in its part; keep one");
      }
      send_point(i == 0 ? track.id : name_in_part(track.id, points[i].owner), points[i], track);
    }
  }

  std::uint64_t features = 0, used = 0, bare_points = 0;

 private:
  void send_point(const std::string& id, const TrackEntry& point, const JoinedTrack& track) {
    const std::uint64_t before = used;
    georeferencer_.note_id(id);
    const Vector3 at = georeferencer_.similarity(point.owner)(Vector3(point.values.data()));
    sink_.add(PointRecord{id, {{{at.x()}, {at.y()}, {at.z()}}}, PointRole::tie, point.place});
    for (const TrackEntry& ray : track.of(TrackEntry::Kind::ray)) {
      if (block_.part_of_image[ray.owner] != point.owner) continue;
      const auto [x, y, sigma] = ray.values;
      sink_.add(RayRecord{id, ray.owner, 0, {x, y}, {sigma, sigma}});
      ++used;
    }
    bare_points += used == before;
  }

  const Folder& folder_;
  const Block& block_;
  Georeferencer& georeferencer_;
  RecordSink& sink_;
};

void send_tracks(const Folder& folder, const Block& block, const ReadOptions& options, TrackJoin& join,
                 Georeferencer& georeferencer, RecordSink& sink) {
  const std::uint64_t of_others = block.add_features(folder, options.image_sigma, join, sink);
  TrackSender sender(folder, block, georeferencer, sink);
  join.for_each([&](const JoinedTrack& track) { sender.send(track); });
  if (sender.used == 0) {
    throw InputError(
        folder.tracks.string(), 0,
        "no feature here belongs to a shot and a point of the reconstruction; use the two files of one run");
  }
  if (sender.bare_points > 0) {
    sink.warn(
        {"missing_features", "", "",
         fmt::format("{} has no feature for {} of the reconstruction. Unless you took those out, it is cut short, "
                     "edited or of another run",
                     folder.tracks.string(), counted(sender.bare_points, "point"))});
  }
  if (const std::uint64_t unused = sender.features - sender.used + of_others; unused > 0) {
    sink.warn({"not_reconstructed", "", "",
               fmt::format("tracks.csv has {} of images or tracks that were not reconstructed; they are not used",
                           counted(unused, "feature"))});
  }
  sink.warn({"raw_tracks", "", "",
             "OpenSfM keeps in tracks.csv the mismatches that it left out of its own adjustment, so they are read like "
             "any other feature; --snoop finds and rejects them"});
}

}  // namespace
}  // namespace opensfm

std::optional<Input> find_opensfm(const std::filesystem::path& folder, const ReadOptions& options) {
  const auto files = opensfm::find_folder(folder, options);
  if (!files) return std::nullopt;
  Input input{folder, InputFormat::opensfm, {files->reconstruction, files->tracks}, files->reconstruction};
  for (const std::filesystem::path& file : {files->reference, files->config, files->control}) {
    if (!file.empty() && file != options.control) input.files.push_back(file);
  }
  return input;
}

Network read_opensfm(const Input& input, const ReadOptions& options, RecordSink& sink) {
  using namespace opensfm;
  ensure(sink.pager() != nullptr, "a sink for an OpenSfM folder has a pager");
  const Folder folder = folder_of(input.path, options);
  TrackJoin join(*sink.pager(), "reading_tracks");
  join.workers = &workers_of(sink);
  // Nothing is sent for a long while, and the sink must have its chance to stop the run.
  join.pulse = Pulse([&](std::uint64_t /*rows*/) { sink.make_room(0); });
  Block block(folder, join, false, sink);
  choose_lens_parameters(block, options);
  KnownPoints control = choose_control(folder, block, options, sink);
  KnownPoints positions = choose_positions(folder, block, control, options, sink);
  Georeferencer georeferencer(block.network, {block.parts, block.part_of_image, block.reference}, std::move(control),
                              std::move(positions), options, sink);
  send_tracks(folder, block, options, join, georeferencer, sink);
  georeferencer.finish(block.network);
  return std::move(block.network);
}

std::size_t count_opensfm_shots(const Input& input) {
  constexpr std::string_view kKey = "\"camera\"";
  const std::unique_ptr<ByteSource> source = open_text(input.points_file);
  std::string text(1 << 16, ' ');
  const std::size_t kept = kKey.size() - 1;
  std::size_t shots = 0;
  while (const std::size_t size = source->read(text.data() + kept, text.size() - kept)) {
    const std::string_view piece(text.data(), kept + size);
    for (std::size_t at = piece.find(kKey); at != std::string_view::npos; at = piece.find(kKey, at + 1)) ++shots;
    std::memmove(text.data(), text.data() + size, kept);
  }
  return shots;
}

}  // namespace quire
