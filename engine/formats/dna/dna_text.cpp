// DNA files have fixed columns, counted from 1. Numbers may touch, and a line may end early.
#include <fmt/format.h>

#include <tuple>

#include "engine/formats/dna/entries.h"
#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "engine/model/angles.h"
#include "quire/error.h"

namespace quire::dna {
namespace {

class DnaText {
 public:
  DnaText(const std::filesystem::path& file, const Handlers& handlers) : lines_(file), handlers_(handlers) {}

  void read() {
    if (!lines_.next(text_) || !text_.starts_with("!#=DNA"))
      lines_.fail("a DNA file starts with !#=DNA, and DynaML with <");
    const std::string_view version = cell(7, 6), kind = cell(13, 3);
    if (version != "3.00" && version != "3.01")
      lines_.fail("this is DNA version " + in_quotes(version) + "; quire reads 3.00 and 3.01");
    const bool stations = kind == "STN";
    if (stations ? !handlers_.station : kind != "MSR" || !handlers_.measurement)
      lines_.fail(fmt::format(
          "this DNA file is of the kind {}; give the .msr file as the input, and the .stn file as --stations",
          in_quotes(kind)));
    if (version == "3.00") wide_ = 14, scalar_ = 7;
    handlers_.frame({std::string(cell(30, 14)), std::string(cell(44, 14))});
    while (next()) stations ? read_station() : read_measurement();
  }

 private:
  static constexpr std::size_t kFigures = 63;

  bool next() {
    while (lines_.next(text_)) {
      if (!text_.starts_with('*') && !trim_blanks(text_).empty()) return true;
    }
    return false;
  }
  // Columns count the file's bytes, and a letter of Windows-1252 has become several.
  std::size_t offset_of(std::size_t column) const {
    if (!lines_.is_converted(text_)) return std::min(column - 1, text_.size());
    std::size_t at = 0;
    while (at < text_.size() && ((text_[at] & 0xc0) == 0x80 || --column > 0)) ++at;
    return at;
  }
  std::string_view cell(std::size_t column, std::size_t width) const {
    const std::size_t first = offset_of(column);
    return trim_blanks(text_.substr(first, offset_of(column + width) - first));
  }
  double number(std::size_t column, std::size_t width, const char* what, std::optional<double> if_blank = {}) const {
    const std::string_view text = cell(column, width);
    const std::optional<double> value = text.empty() ? if_blank : parse_number(text);
    if (value) return *value;
    lines_.fail(fmt::format("columns {} to {} must hold {}, but have {}; is the line shifted or cut short?", column,
                            column + width - 1, what, in_quotes(text)));
  }

  void read_station() const {
    StationEntry station{lines_.line(), std::string(cell(1, 20)), std::string(cell(21, 3)), std::string(cell(25, 3)),
                         std::string(cell(28 + 3 * wide_, 3))};
    for (std::size_t i = 0; i < 3; ++i) station.coordinates[i] = cell(28 + i * wide_, wide_);
    handlers_.station(station);
  }

  MeasurementEntry::Member& add_member(MeasurementEntry& entry) const {
    MeasurementEntry::Member& member = entry.members.emplace_back(MeasurementEntry::Member{lines_.line()});
    for (int i = 0; i < stations_of(entry.type); ++i) member.stations.emplace_back(cell(3 + 20 * i, 20));
    return member;
  }

  void read_value(char type, MeasurementEntry::Member& member) const {
    member.sigma = number(91, 9, "a standard deviation") * (is_angular(type) ? kArcSecond : 1);
    if (!is_angular(type)) return void(member.value[0] = number(kFigures, 14, "a value in metres"));
    const double minutes = number(81, 2, "minutes"), seconds = number(83, 8, "seconds");
    if (minutes < 0 || minutes >= 60 || seconds < 0 || seconds > 60)
      lines_.fail("minutes and seconds must be from 0 to 60");
    member.value[0] = (cell(77, 4).starts_with('-') ? -kArcSecond : kArcSecond) *
                      (3600 * std::abs(number(77, 4, "degrees")) + 60 * minutes + seconds);
  }

  std::size_t read_count() const {
    const double count = number(43, 20, "the number of members");
    if (count < 1 || count > kLargestCluster || count != std::floor(count))
      lines_.fail("the number of members must be from 1 to 3,000");
    return static_cast<std::size_t>(count);
  }

  // To the next line of the entry, which starts with this letter or blank.
  void go_on(const MeasurementEntry& entry, char first) {
    if (next() && (text_[0] == first || (entry.type == 'D' && text_[0] == ' '))) return;
    throw InputError(lines_.file(), entry.line,
                     fmt::format("this {} measurement is cut short at line {}; restore its lines, or correct its count",
                                 entry.type, lines_.line()));
  }

  void read_directions(MeasurementEntry& entry) {
    const std::size_t further = read_count();
    read_value('D', add_member(entry));
    for (std::size_t i = 0; i < further; ++i) {
      go_on(entry, 'D');
      if (parse_number(cell(43, 20)) && !cell(23, 20).empty())
        lines_.fail(
            "a new direction set starts here, but the one before has not all its directions; correct its count");
      MeasurementEntry::Member member{lines_.line(), {entry.members[0].stations[0], std::string(cell(43, 20))}};
      member.ignored = cell(2, 1) == "*";
      read_value('D', entry.members.emplace_back(std::move(member)));
    }
  }

  void read_cluster(MeasurementEntry& entry) {
    const auto count = static_cast<Eigen::Index>(entry.type == 'G' ? 1 : read_count());
    for (std::size_t i = 0; i < 4; ++i)
      entry.scalars[i] = number(kFigures + i * scalar_, scalar_, "a variance scalar", 1);
    entry.frame = {std::string(cell(kFigures + 4 * scalar_, wide_)),
                   std::string(cell(kFigures + 4 * scalar_ + wide_, wide_))};
    const std::string_view system = entry.type == 'Y' ? cell(23, 20) : "XYZ";
    if (system != "XYZ" && system != "LLH" && system != "LLh")
      lines_.fail("a point cluster is in XYZ or LLH, and not in " + in_quotes(system));
    entry.geographic = system != "XYZ", entry.ellipsoidal = system == "LLh";
    // The count is not to be trusted with memory until its lines are there.
    std::vector<std::tuple<Eigen::Index, Eigen::Index, double>> cells;
    const auto read_row = [&](Eigen::Index row, Eigen::Index first, Eigen::Index columns) {
      for (Eigen::Index i = 0; i < columns; ++i)
        cells.emplace_back(row, first + i, number(kFigures + (i + 1) * wide_, wide_, "a covariance"));
    };
    for (Eigen::Index own = 0; own < count; ++own) {
      if (own > 0) go_on(entry, entry.type);
      MeasurementEntry::Member& member = add_member(entry);
      for (Eigen::Index row = 0; row < 3; ++row) {
        go_on(entry, ' ');
        member.value[row] = number(kFigures, wide_, "a component");
        if (entry.geographic && row < 2) member.value[row] = parse_packed(cell(kFigures, wide_)).value_or(kAbsent);
        if (std::isnan(member.value[row])) lines_.fail("this is no angle in the form d.mmssfff");
        read_row(3 * own + row, 3 * own, row + 1);
      }
      for (Eigen::Index row = 3 * (own + 1); row < 3 * count; ++row)
        go_on(entry, ' '), read_row(3 * own + row % 3, row / 3 * 3, 3);
    }
    entry.covariance.resize(3 * count, 3 * count);
    for (const auto& [i, j, value] : cells) entry.covariance(i, j) = entry.covariance(j, i) = value;
  }

  void read_measurement() {
    MeasurementEntry entry{text_[0], lines_.line(), cell(2, 1) == "*"};
    if (stations_of(entry.type) == 0)
      lines_.fail(
          fmt::format("{} is no type of measurement; has the cluster before it more members than its count says?",
                      in_quotes(text_.substr(0, 1))));
    if (entry.type == 'D') {
      read_directions(entry);
    } else if (is_cluster(entry.type)) {
      read_cluster(entry);
    } else {
      read_value(entry.type, add_member(entry));
      if (has_heights(entry.type))
        entry.heights = {number(100, 7, "the instrument's height", 0), number(107, 7, "the target's height", 0)};
    }
    handlers_.measurement(entry);
  }

  LineReader lines_;
  const Handlers& handlers_;
  std::string_view text_;
  std::size_t wide_ = 20, scalar_ = 10;
};

}  // namespace

void read_dna_text(const std::filesystem::path& file, const Handlers& handlers) { DnaText(file, handlers).read(); }

}  // namespace quire::dna
