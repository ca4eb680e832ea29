#include "engine/output/tables/selection_tables.h"

#include <fmt/format.h>

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "engine/output/figures/observation_name.h"
#include "engine/statistics/joint_covariance.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array kKindsByPrecedence = {ObjectKind::point,  ObjectKind::correction, ObjectKind::pose,
                                           ObjectKind::camera, ObjectKind::mount,      ObjectKind::orientation,
                                           ObjectKind::model,  ObjectKind::shape,      ObjectKind::body};

struct Request {
  std::optional<ObjectKind> kind;
  std::string id;
  std::uint64_t line;
};

std::string bare_id(std::string_view text) {
  text = trim_blanks(text);
  if (text.size() >= 2 && text.front() == '"' && text.back() == '"') text = text.substr(1, text.size() - 2);
  return std::string(unguarded_id(text));
}

std::vector<Request> read_requests(const std::filesystem::path& file) {
  std::vector<Request> requests;
  LineReader lines(file);
  for (std::string_view text; lines.next(text);) {
    text = trim_blanks(text);
    if (text.find_first_not_of(",;") == std::string_view::npos || text.front() == '#') continue;
    const std::size_t cut = text.find_first_of(" \t,;:");
    const std::string word = lower_case(bare_id(text.substr(0, cut)));
    Request request{std::nullopt, bare_id(text), lines.line()};
    for (const ObjectKind kind : kKindsByPrecedence) {
      if (word == kind_name(kind) && cut != std::string_view::npos)
        request = {kind, bare_id(text.substr(cut + 1)), lines.line()};
    }
    const bool header = requests.empty() && cut != std::string_view::npos &&
                        lower_case(bare_id(text.substr(cut + 1))) == "id" && !request.kind;
    if (!header) requests.push_back(std::move(request));
  }
  if (requests.empty())
    throw InputError(file.string(), 0,
                     "the file lists no objects; write one on each line, such as 'point 17' or 'image 3'");
  return requests;
}

}  // namespace

Selection read_selection(const std::filesystem::path& file, const Problem& problem, Pager& pager) {
  const std::vector<Request> requests = read_requests(file);
  // For each id that is asked for, the objects of that name. An image stands for its pose, which a rig's frame names.
  std::map<std::string, std::map<ObjectKind, std::string>, std::less<>> found;
  for (const Request& request : requests) found[request.id];
  const auto note = [&](std::string_view id, ObjectKind kind, std::string_view object_id) {
    if (const auto entry = found.find(id); entry != found.end()) entry->second[kind] = object_id;
  };
  const Network& network = problem.network;
  for (const Object& object : network.objects) note(object.id, object.kind, object.id);
  for (const Image& image : network.images)
    note(image.id, network.objects[image.pose].kind, network.objects[image.pose].id);
  for (std::uint64_t strip = 0; strip < problem.track_strips; ++strip) {
    const Page page = strip_table(pager).read(strip);
    for (const Track& track : TrackRange(page)) note(track.id(), ObjectKind::point, track.id());
  }

  Selection selection;
  for (const Request& request : requests) {
    const auto& objects = found[request.id];
    const auto* const kind = std::find_if(kKindsByPrecedence.begin(), kKindsByPrecedence.end(), [&](ObjectKind other) {
      return objects.contains(other) && kind_name(request.kind.value_or(other)) == kind_name(other);
    });
    if (kind == kKindsByPrecedence.end()) {
      throw InputError(
          file.string(), request.line,
          fmt::format("the network has no {} '{}'; write one object on each line, such as 'point 17' or 'image 3'",
                      request.kind ? kind_name(*request.kind) : "point, image or camera", request.id));
    }
    selection.objects.emplace_back(*kind, objects.at(*kind));
  }
  return selection;
}

std::string outer_row(const Problem& problem, Pager& pager, const Target& target, const OuterCause& cause) {
  const Page page = cause.strip < problem.track_strips ? strip_table(pager).read(cause.strip) : Page();
  const Track* track = nullptr;
  if (page) {
    auto at = TrackRange(page).begin();
    for (std::uint32_t group = 0; group < cause.group; ++group) ++at;
    track = &*at;
  }
  const ObservationName name = name_observation(problem, cause.tag, track, static_cast<int>(cause.row));
  std::string text;
  Row(text)
      .id(kind_name(target.kind))
      .id(target.id)
      .id(target.name)
      .figure(cause.shift / target.unit)
      .id(name.type)
      .id(name.image)
      .id(name.point)
      .id(name.id)
      .id(name.to)
      .id(name.component);
  return text;
}

void write_joint(Runtime& runtime, const Assessment& assessment, ReducedSystem& system, const Selection& selection,
                 double variance, Drafts& drafts, std::uint64_t& next_column) {
  const std::vector<Target> targets = joint_targets(runtime, assessment, system, selection);
  std::string labels = "index,object,id,component\n";
  std::string header =
      "%%MatrixMarket matrix coordinate real symmetric\n% Joint covariance, scaled as the sd are, in the units of the "
      "result "
      "tables.\n";
  for (std::size_t i = 0; i < targets.size(); ++i) {
    Row(labels).integer(i + 1).id(kind_name(targets[i].kind)).id(targets[i].id).id(targets[i].name);
    std::string id = targets[i].id;
    std::replace_if(
        id.begin(), id.end(), [](char c) { return c == '\n' || c == '\r'; }, ' ');
    header += fmt::format("% {} {} {} {}\n", i + 1, kind_name(targets[i].kind), id, targets[i].name);
  }
  drafts.open("joint_labels.csv", labels);
  DraftFile& file = drafts.open(
      "joint.mtx", header + fmt::format("{0} {0} {1}\n", targets.size(), targets.size() * (targets.size() + 1) / 2));
  joint_cofactors(
      runtime, assessment, system, targets, next_column, [&](std::size_t column, std::span<const double> entries) {
        std::string text;
        for (std::size_t row = column; row < targets.size(); ++row) {
          text += fmt::format("{} {} {:.14e}\n", row + 1, column + 1,
                              variance * entries[row - column] / (targets[row].unit * targets[column].unit));
        }
        file.append(text);
      });
}

}  // namespace quire
