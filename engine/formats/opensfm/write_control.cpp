// The control of an adjusted folder, in the form in which it came.
#include "engine/formats/opensfm/priors.h"
#include "engine/formats/opensfm/write_back.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/output_file.h"

namespace quire::opensfm {
namespace {

void copy_lines(const std::filesystem::path& from, const std::set<std::uint64_t>& left_out,
                const std::filesystem::path& to) {
  LineReader in(from);
  OutputFile out(to);
  for (std::string_view text; in.next(text);)
    out.write((left_out.contains(in.line()) ? "# left out: " : "") + std::string(text) + "\n");
  out.close();
}

void copy_json_control(const std::filesystem::path& from, const std::function<void(Json& point)>& edit,
                       const std::filesystem::path& to) {
  OutputFile out(to);
  JsonJoiner joiner;
  bool in_list = false;
  stream_json(from, kControlLevel, [&](JsonPiece& piece) {
    if (piece.level == 1) in_list = piece.key == "points" && piece.kind == JsonPiece::Kind::array;
    if (piece.level == kControlLevel && in_list) edit(piece.value);
    out.write(joiner.text_of(piece));
  });
  out.close();
}

}  // namespace

void FolderWriter::write_control(const Folder& folder, const Block& block, const std::set<std::string>& rejected_points,
                                 const std::filesystem::path& target) const {
  if (!folder.config.empty()) copy_lines(folder.config, {}, target / kConfigName);
  if (folder.control.empty()) return;
  const std::filesystem::path path = target / (folder.has_json_control() ? kControlJsonName : kControlListName);
  // Control that was not read may not even be readable, and is passed on byte for byte.
  if (options_.no_priors && options_.control.empty()) {
    const std::unique_ptr<ByteSource> in = open_bytes(folder.control);
    OutputFile out(path);
    for (std::string piece(1 << 16, ' '); const std::size_t size = in->read(piece.data(), piece.size());)
      out.write({piece.data(), size});
    return out.close();
  }
  if (!folder.has_json_control()) {
    // This form has no place for marks without coordinates.
    QuietSink quiet(pager_);
    std::set<std::uint64_t> left_out;
    for (const KnownPoint& point : read_folder_control(folder, block, options_, quiet).points) {
      for (const ControlMark& mark : point.marks) {
        const auto used = marks_.find({mark.image, mark.measured});
        if (used == marks_.end() || !used->second.ends_with(point.id) || rejected_points.contains(used->second))
          left_out.insert(mark.line);
      }
    }
    return copy_lines(folder.control, left_out, path);
  }
  const ImageFinder images(block.network);
  const auto edit = [&](Json& point) {
    const JsonPiece place{folder.control.string()};
    Json kept = Json::array();
    bool rejected = false;
    for (const Json& mark : Members(place, point, "a control point", "").at("observations")) {
      const Members entry(place, mark, "an observation", "");
      const std::uint32_t image = images.find(entry.text("shot_id"));
      const Vector3 at = entry.vector("projection", 2);
      const auto used =
          image == kNone ? marks_.end() : marks_.find({image, block.lens_of(image).pixel(at.x(), at.y())});
      if (image == kNone || used != marks_.end()) kept.push_back(mark);
      rejected = rejected || (used != marks_.end() && rejected_points.contains(used->second));
    }
    point["observations"] = std::move(kept);
    if (rejected) point.erase("position");
  };
  copy_json_control(folder.control, edit, path);
}

}  // namespace quire::opensfm
