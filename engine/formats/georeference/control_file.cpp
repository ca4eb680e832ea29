// OpenDroneMap's gcp_list.txt: the coordinate system, then a line for each mark of a point in an image:
//
//   x y z u v image [label] [check] [sigma=S] [sigma_x=S] [sigma_y=S] [sigma_z=S]
#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/known_points.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/token_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::array<double, 2> kAssumedControlSigma = {0.02, 0.03};
constexpr std::size_t kMaxControlWords = 64;

class ControlFile {
 public:
  ControlFile(const std::filesystem::path& path, const Network& network, RecordSink& sink)
      : tokens_(path, TokenReader::Layout::lines), images_(network), sink_(sink) {}

  KnownPoints read() && {
    if (!tokens_.next_record() || !names_coordinate_system(tokens_.rest())) {
      tokens_.fail(
          "the first line must name the coordinate system, like EPSG:25832, WGS84 UTM 32N, +proj=... or local");
    }
    known_ = {tokens_.file(), std::string(tokens_.rest()), tokens_.line()};
    while (tokens_.next_line()) {
      if (!tokens_.at_line_end() && !tokens_.rest().starts_with('#')) read_mark();
    }
    if (known_.points.empty()) tokens_.fail("the file lists no control point");
    const auto is_marked = [](const KnownPoint& point) { return !point.marks.empty(); };
    if (std::none_of(known_.points.begin(), known_.points.end(), is_marked)) {
      throw InputError(known_.file, known_.points[0].line,
                       "none of the file's lines names an image of the model: " + images_.advice(first_image_));
    }
    if (!ignored_.empty()) sink_.warn({"ignored_column", "", "", ignored_});
    if (!unused_number_.empty()) sink_.warn({"unused_column", "", "", unused_number_});
    return std::move(known_);
  }

 private:
  void read_mark() {
    const Vector3 position{tokens_.number("x"), tokens_.number("y"), number_or_absent(tokens_, "the height")};
    ControlMark mark{kNone, {tokens_.number("the pixel's x"), tokens_.number("the pixel's y")}, tokens_.line()};
    if (tokens_.at_line_end()) tokens_.fail("the line ends before the image's name");
    std::vector<std::string> words;
    std::vector<bool> ends_cell;
    while (!tokens_.at_line_end()) {
      if (words.size() == kMaxControlWords) tokens_.fail("the line has too many words for a control point");
      ends_cell.push_back(take_word(tokens_, words.emplace_back()) > 0);
    }

    // A name may hold blanks. It is the longest run of words that names an image, or else ends with an extension.
    std::size_t used = words.size();
    const auto first_words = [&] { return join_words(std::span(words).first(used), " "); };
    while (used > 0 && (mark.image = images_.find(first_words())) == kNone) --used;
    if (used == 0) {
      const auto dotted = std::find_if(words.begin(), words.end(), [](const std::string& word) {
        return word.find('.') != std::string::npos && word.find('=') == std::string::npos && !parse_number(word);
      });
      const auto tab = std::find(ends_cell.begin(), ends_cell.end(), true);
      used = 1 + (dotted != words.end()    ? dotted - words.begin()
                  : tab != ends_cell.end() ? tab - ends_cell.begin()
                                           : 0);
    }
    const std::string image = first_words();
    if (first_image_.empty()) first_image_ = image;
    const auto label_follows = [&] {
      return used < words.size() && words[used].find('=') == std::string::npos && lower_case(words[used]) != "check";
    };
    // A label may hold blanks where it has a cell of its own between tabs.
    const bool has_cell = ends_cell[used - 1];
    std::string label = label_follows() ? words[used++] : "";
    while (has_cell && !label.empty() && !ends_cell[used - 1] && label_follows()) label += " " + words[used++];
    KnownPoint& point = point_at(position, label);
    for (; used < words.size(); ++used) read_extra(words[used], point);

    if (mark.image != kNone) return point.marks.push_back(mark);
    sink_.warn({"unknown_image", image, point.id,
                fmt::format("{}:{}: no single image of the model has this name, so the mark is left out",
                            tokens_.file(), tokens_.line())});
  }

  /// Marks without a label belong together by their coordinates.
  KnownPoint& point_at(const Vector3& position, const std::string& label) {
    if (label.size() > kMaxIdLength - 8) tokens_.fail("the label is too long");
    const std::string place = fmt::format("{} {} {}", position.x(), position.y(), position.z());
    // What follows the first word may be a remark that differs from mark to mark.
    const std::string& key = label_at_.try_emplace({label.substr(0, label.find(' ')), place}, label).first->second;
    const auto [entry, is_new] = indices_.try_emplace(label.empty() ? place : key, known_.points.size());
    if (is_new) {
      KnownPoint point{label.empty() ? fmt::format("gcp line {}", tokens_.line()) : label,
                       tokens_.line(),
                       position,
                       Vector3::Constant(kAbsent),
                       !std::isnan(position.z()),
                       label.starts_with("CHK-")};
      known_.points.push_back(std::move(point));
      places_.push_back(place);
    }
    KnownPoint& point = known_.points[entry->second];
    if (places_[entry->second] != place) {
      tokens_.fail(fmt::format(
          "{} has other coordinates in line {}; give each point its own label, between tabs if it holds blanks",
          in_quotes(label), point.line));
    }
    return point;
  }

  void read_extra(const std::string& word, KnownPoint& point) {
    const std::string text = lower_case(word);
    const std::size_t equals = text.find('=');
    if (text == "check") {
      point.check = true;
    } else if (parse_number(word)) {
      if (!unused_number_.empty()) return;
      unused_number_ = fmt::format(
          "{}:{}: numbers after the label, such as {}, are not used; write an accuracy as sigma=S, and set a label "
          "with blanks between tabs",
          tokens_.file(), tokens_.line(), in_quotes(word));
    } else if (equals == std::string::npos) {
      if (!ignored_.empty()) return;
      ignored_ = fmt::format("{}:{}: words after the label, such as {}, are ignored, except check and sigma=S",
                             tokens_.file(), tokens_.line(), in_quotes(word));
    } else {
      const std::string key = text.substr(0, equals);
      const double sigma = parse_number(text.substr(equals + 1)).value_or(0);
      const bool one_axis = key == "sigma_x" || key == "sigma_y" || key == "sigma_z";
      if ((key != "sigma" && !one_axis) || !(sigma >= 1e-9 && sigma <= 1e9)) {
        tokens_.fail(in_quotes(word) +
                     " must be sigma, sigma_x, sigma_y or sigma_z with a value above 0, as in sigma=0.01");
      }
      set_sigma(point, one_axis ? key.back() - 'x' : 3, sigma);
    }
  }

  /// Slot 3 is the sigma of all axes that have none of their own.
  void set_sigma(KnownPoint& point, int slot, double sigma) {
    if (stated_.try_emplace({point.id, slot}, sigma).first->second != sigma) {
      tokens_.fail(fmt::format("{} has another sigma in an earlier line; keep one", in_quotes(point.id)));
    }
    for (int axis = 0; axis < 3; ++axis) {
      if (axis == slot || (slot == 3 && std::isnan(point.sigma[axis]))) point.sigma[axis] = sigma;
    }
  }

  TokenReader tokens_;
  ImageFinder images_;
  RecordSink& sink_;
  KnownPoints known_;
  std::map<std::string, std::size_t> indices_;
  std::map<std::pair<std::string, std::string>, std::string> label_at_;  ///< By its first word and its place.
  std::vector<std::string> places_;
  std::map<std::pair<std::string, int>, double> stated_;
  std::string ignored_;
  std::string unused_number_;
  std::string first_image_;
};

}  // namespace

KnownPoints read_control(const ReadOptions& options, const Network& network, RecordSink& sink) {
  KnownPoints control = ControlFile(options.control, network, sink).read();
  complete_control(control, options, sink);
  return control;
}

void complete_control(KnownPoints& control, const ReadOptions& options, RecordSink& sink) {
  const auto make_check = [&](std::string_view label) {
    const auto found = std::ranges::find(control.points, label, &KnownPoint::id);
    if (found != control.points.end()) found->check = true;
    return found != control.points.end();
  };
  for (const std::string& name : options.check_points) {
    // Blanks either belong to one label or stand between several.
    if (make_check(trim_blanks(name)) || std::ranges::all_of(split_words(name), make_check)) continue;
    throw InputError(control.file, 0, "--check: no point has the label " + in_quotes(name));
  }
  complete_sigmas(control, options.control_sigma, kAssumedControlSigma, "--control-sigma", sink);
}

}  // namespace quire
