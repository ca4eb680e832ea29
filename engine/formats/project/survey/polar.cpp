// Polar observations.
#include <fmt/format.h>

#include <numbers>

#include "engine/formats/project/survey/polar_sets.h"
#include "engine/formats/project/survey/survey_reader.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"
#include "quire/error.h"

namespace quire {
namespace {

const std::vector<std::string>& polar_types() {
  static const std::vector<std::string> kTypes = {"direction", "zenith", "slope_distance", "horizontal_distance"};
  return kTypes;
}

CsvReader open_polar(const std::filesystem::path& path) {
  return {path,
          {"from", "to"},
          with_sigma_columns(polar_types(),
                             with_usual_columns({"set", "backsight", "face", "instrument_height", "target_height"})),
          field_book_aliases()};
}

}  // namespace

class SurveyReader::PolarRows {
 public:
  PolarRows(SurveyReader& reader, const std::filesystem::path& path)
      : reader_(reader),
        network_(reader.network_),
        table_(open_polar(path)),
        backsights_([&] { return open_polar(path); }, reader.sink_),
        first_readings_(network_.measurements) {
    // As unknown columns these would only be warned of, and their figures lost.
    for (const std::string& name : table_.header().ignored) {
      if (name != "distance" && name != "hz" && name != "v") continue;
      throw InputError(table_.file(), table_.header().line,
                       fmt::format("unknown column '{}'; the columns are {}", name, join_words(polar_types())));
    }
  }

  void read_all() {
    while (table_.next()) read_row();
    if (guessed_faces_ > 0) {
      reader_.sink_.warn(
          {"second_face", "", "",
           fmt::format("polar.csv: {} half a circle from an earlier one to the same target, taken as face II",
                       counted(guessed_faces_, "direction"))});
    }
    table_.report(reader_.sink_);
  }

 private:
  static const char* instrument_key(const std::string& type) {
    return type.ends_with("distance") ? "distance" : type == "plumb" ? "zenith" : type.c_str();
  }

  // A planned row names its observations by their sigmas or by a question mark, or else has all of the table's.
  bool has(const std::string& type) const {
    const auto is_named = [&](const std::string& name) {
      const ParameterColumns columns = table_.parameter_columns(name);
      return !table_.empty(columns.value) || (network_.survey.planned && !table_.empty(columns.sigma));
    };
    return is_named(type) ||
           (network_.survey.planned && table_.column(type).present() && std::ranges::none_of(polar_types(), is_named));
  }

  Measurement& add(const std::string& type, const std::string& column, std::vector<std::uint32_t> objects,
                   double value) {
    return reader_.add_scalar(table_, type, std::move(objects), value, table_.parameter_columns(column).sigma,
                              instrument_key(type), "/" + type);
  }

  std::optional<bool> stated_face(double zenith) const {
    const CsvColumn column = table_.column("face");
    const std::string word = lower_case(table_.text(column));
    const bool first = word == "1" || word == "i" || word == "l", second = word == "2" || word == "ii" || word == "r";
    if (!word.empty() && !first && !second) table_.fail(column, "but must be 1 or 2, I or II, or L or R");
    if (!(std::abs(std::sin(zenith)) > 1e-9)) return word.empty() ? std::nullopt : std::optional(second);
    if (!word.empty() && second != (zenith > std::numbers::pi))
      table_.fail(
          column,
          "but the zenith angle is one of the other face; give the readings as they were taken, or empty the face");
    return zenith > std::numbers::pi;
  }

  void read_row() {
    const std::vector<std::uint32_t> ends = reader_.ends(table_);
    const std::vector heights = {table_.number_or(table_.column("instrument_height"), 0),
                                 table_.number_or(table_.column("target_height"), 0)};
    if (std::ranges::none_of(polar_types(), [&](const std::string& type) { return has(type); }))
      table_.fail("the row has no observation; give one of " + join_words(polar_types()));
    const double zenith = has("zenith") ? reader_.angle(table_, table_.column("zenith")) : kAbsent;
    if (zenith < 0)
      table_.fail(table_.column("zenith"), "but a zenith angle counts from 0, straight up; is it an elevation angle?");
    const std::optional<bool> second_face = stated_face(zenith);
    const bool plumb = std::abs(std::sin(zenith)) <= 1e-9;
    if (has("direction") && plumb) {
      reader_.sink_.warn(
          {"plumb_direction", "", "",
           fmt::format("polar.csv:{}: a plumb sight has no direction, so that is left out; empty the cell",
                       table_.line())});
    } else if (has("direction")) {
      add_direction(ends, second_face);
    }
    if (has("zenith")) {
      Measurement& measurement = add(plumb ? "plumb" : "zenith", "zenith", ends, std::abs(wrap_angle(zenith)));
      measurement.constants = heights;
      measurement.second_face = second_face.value_or(false);
      if (plumb && measurement.held)
        table_.fail(table_.column("sigma_zenith"), "but a plumb sight needs a sigma above 0");
      if (plumb) make_plumb(measurement);
    }
    for (const std::string type : {"slope_distance", "horizontal_distance"}) {
      if (!has(type)) continue;
      Measurement& measurement = add(type, type, ends, reader_.length(table_, table_.column(type), true));
      if (type == "slope_distance") measurement.constants = heights;
    }
  }

  void add_direction(std::vector<std::uint32_t> objects, std::optional<bool> second_face) {
    double value = reader_.angle(table_, table_.column("direction"));
    const bool is_angle = backsights_.is_angle(table_);
    objects.push_back(is_angle ? reader_.point(table_, table_.column("backsight"))
                               : reader_.orientation(objects[0], table_.text(table_.column("set"))));
    if (objects[2] == objects[0])
      table_.fail(table_.column("backsight"), "the same as from; an angle joins three points");
    // An angle may have been zeroed anew in face II, so only a reading of face I shows whether it needs reducing.
    constexpr double kCloseReadings = 0.003;
    const FirstReadings::Sight sight = {objects[0], objects[1], objects[2]};
    const std::optional<double> earlier = first_readings_.find(sight);
    const bool opposite = earlier && std::abs(wrap_angle(value - *earlier - std::numbers::pi)) < kCloseReadings;
    const bool reduce = is_angle ? opposite && second_face.value_or(true) : second_face.value_or(opposite);
    guessed_faces_ += reduce && !second_face;
    if (reduce) value += value < std::numbers::pi ? std::numbers::pi : -std::numbers::pi;
    first_readings_.add(sight, value);
    Measurement& measurement = add(is_angle ? "angle" : "direction", "direction", std::move(objects), value);
    measurement.second_face = reduce;
    if (is_angle) measurement.file = file_number(network_, "polar.csv");
  }

  SurveyReader& reader_;
  Network& network_;
  CsvReader table_;
  Backsights backsights_;
  FirstReadings first_readings_;
  std::uint64_t guessed_faces_ = 0;
};

std::uint32_t SurveyReader::orientation(std::uint32_t station, std::string_view set) {
  const std::string name = network_.objects[station].id, key = set_key(name, set);
  if (const std::uint32_t number = set_keys_.find(key); number != kNone) return orientations_[number];
  set_keys_.add(key);
  return orientations_.emplace_back(
      add_unknowns(ObjectKind::orientation, set.empty() ? name : fmt::format("{}/{}", name, set), 1));
}

void SurveyReader::read_polar(const std::filesystem::path& path) { PolarRows(*this, path).read_all(); }

}  // namespace quire
