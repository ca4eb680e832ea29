#include "engine/formats/opensfm/tracks_file.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <cstring>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

constexpr std::string_view kTracksMark = "OPENSFM_TRACKS_VERSION_v";
constexpr std::array<std::size_t, 3> kTrackColumns = {8, 9, 11};
constexpr int kFirstBinary = 102;
/// After the two names: the feature's number, x, y and scale as floats, its colour, and in version 103 two labels.
constexpr std::array<std::size_t, 2> kBinaryTail = {20, 28};

}  // namespace

TracksFile::TracksFile(const std::filesystem::path& path) : file_(path.string()), binary_(open_bytes(path)) {
  for (const int version : {kFirstBinary, kFirstBinary + 1}) {
    const std::string mark = fmt::format("{}{}", kTracksMark, version);
    if (entry_.empty()) take(mark.size() + 1);
    if (!entry_.starts_with(mark) || (entry_.ends_with('\r') && !take(1)) || !entry_.ends_with('\n')) continue;
    version_ = version;
    return;
  }
  binary_.reset();
  lines_.emplace(path);
  std::string_view first;
  if (!lines_->next(first)) throw InputError(file_, 0, "the file is empty; let OpenSfM create the tracks again");
  if (!first.starts_with(kTracksMark)) {
    lines_.emplace(path);
    return;
  }
  const std::int64_t version = parse_integer(trim_blanks(first.substr(kTracksMark.size()))).value_or(-1);
  if (version < 0 || version > 2) {
    fail(fmt::format("the version {} is unknown; save the tracks in one of v0, v1, v2, v102 and v103",
                     in_quotes(first.substr(kTracksMark.size() - 1))));
  }
  version_ = static_cast<int>(version);
}

std::string TracksFile::header() const { return version_ == 0 ? "" : fmt::format("{}{}\n", kTracksMark, version_); }

bool TracksFile::next(Feature& feature) {
  if (!(binary_ ? next_record(feature) : next_line(feature))) return false;
  if (feature.shot.empty() || feature.track.empty()) fail("the image or the track has no name");
  // The image spans ±0.5. Corrections for a rolling shutter reach a little beyond.
  if (!(std::abs(feature.x) <= 2 && std::abs(feature.y) <= 2)) {
    fail(fmt::format("({}, {}) is far outside the image; x and y count from its middle, in units of its longer side",
                     feature.x, feature.y));
  }
  if (feature.scale != 0 && !(feature.scale >= 1e-12 && feature.scale <= 2))
    fail(fmt::format("the scale is {}; it is the feature's size, in units of the image's longer side", feature.scale));
  return true;
}

std::string_view TracksFile::next_entry() {
  if (Feature unused; binary_) return next_record(unused) ? entry_ : std::string_view();
  std::string_view text;
  return next_text(text) ? entry_.assign(text) += '\n' : std::string_view();
}

bool TracksFile::next_text(std::string_view& text) {
  do {
    if (!lines_ || !lines_->next(text)) return false;
  } while (trim_blanks(text).empty());
  return true;
}

bool TracksFile::next_line(Feature& feature) {
  std::string_view text;
  if (!next_text(text)) return false;
  std::array<std::string_view, 6> cells;
  std::size_t count = 0;
  for (std::string_view rest = trim_blanks(text); !rest.empty(); ++count) {
    const std::size_t tab = std::min(rest.find('\t'), rest.size());
    if (count < cells.size()) cells[count] = rest.substr(0, tab);
    rest.remove_prefix(std::min(tab + 1, rest.size()));
  }
  if (count != kTrackColumns[version_]) {
    fail(fmt::format("the line has {} between tabs, where version {} has {}; {}", counted(count, "value"), version_,
                     kTrackColumns[version_],
                     lines_->unterminated() ? "the file is cut short, so copy it again"
                                            : "use the file as OpenSfM wrote it, with its first line"));
  }
  const auto number = [&](std::size_t cell, const char* name) {
    if (const auto value = parse_number(cells[cell])) return *value;
    fail(fmt::format("{} is {}, which is no number", name, in_quotes(cells[cell])));
  };
  feature = {cells[0], cells[1], number(3, "x"), number(4, "y"), version_ == 0 ? 0 : number(5, "the scale")};
  return true;
}

bool TracksFile::next_record(Feature& feature) {
  entry_.clear();
  ++records_;
  std::array<std::uint16_t, 2> lengths{};
  const bool has_lengths = take(sizeof lengths);
  if (entry_.empty()) return false;
  if (has_lengths) std::memcpy(lengths.data(), entry_.data(), sizeof lengths);
  const std::size_t names = std::size_t{lengths[0]} + lengths[1];
  if (!has_lengths || !take(names + kBinaryTail[version_ - kFirstBinary]))
    fail("the file ends within it. It is cut short, or was copied as text; copy it again");
  std::array<float, 3> numbers{};
  std::memcpy(numbers.data(), entry_.data() + sizeof lengths + names + sizeof(std::int32_t), sizeof numbers);
  const std::string_view all = entry_;
  feature = {all.substr(sizeof lengths, lengths[0]), all.substr(sizeof lengths + lengths[0], lengths[1]), numbers[0],
             numbers[1], numbers[2]};
  return true;
}

bool TracksFile::take(std::size_t bytes) {
  while (bytes > 0) {
    if (used_ == buffer_.size()) {
      buffer_.resize(1 << 16);
      buffer_.resize(binary_->read(buffer_.data(), buffer_.size()));
      used_ = 0;
      if (buffer_.empty()) return false;
    }
    const std::size_t count = std::min(bytes, buffer_.size() - used_);
    entry_.append(buffer_, used_, count);
    used_ += count, bytes -= count;
  }
  return true;
}

void TracksFile::fail(const std::string& cause) const {
  if (lines_) lines_->fail(cause);
  throw InputError(file_, 0, fmt::format("record {}: {}", records_, cause));
}

}  // namespace quire::opensfm
