// A text network, as the messages that ISIS would store for it.
#include <fmt/format.h>

#include <algorithm>
#include <protozero/pbf_writer.hpp>

#include "engine/formats/isis/network/network_file.h"
#include "engine/formats/isis/network/pvl.h"
#include "engine/formats/text/words.h"

namespace quire::isis {
namespace {

struct PvlKey {
  enum Form : std::uint8_t { text, flag, number, matrix, choice, logged };

  std::string_view name;
  Form form;
  std::uint32_t field;       ///< For `logged`, its number in the log.
  std::string_view choices;  ///< In the order of their numbers.
};

constexpr std::string_view kSources = "none user averageofmeasures reference ellipsoid dem basemap bundlesolution";
constexpr PvlKey kPointKeys[] = {
    {"pointid", PvlKey::text, point_field::id},
    {"pointtype", PvlKey::choice, point_field::type, "tie ground free constrained fixed"},
    {"choosername", PvlKey::text, point_field::chooser},
    {"datetime", PvlKey::text, point_field::date},
    {"editlock", PvlKey::flag, point_field::edit_lock},
    {"ignore", PvlKey::flag, point_field::ignore},
    {"jigsawrejected", PvlKey::flag, point_field::rejected},
    {"apriorixyzsource", PvlKey::choice, point_field::xyz_source, kSources},
    {"apriorixyzsourcefile", PvlKey::text, point_field::xyz_source_file},
    {"aprioriradiussource", PvlKey::choice, point_field::radius_source, kSources},
    {"aprioriradiussourcefile", PvlKey::text, point_field::radius_source_file},
    {"latitudeconstrained", PvlKey::flag, point_field::latitude_constrained},
    {"longitudeconstrained", PvlKey::flag, point_field::longitude_constrained},
    {"radiusconstrained", PvlKey::flag, point_field::radius_constrained},
    {"apriorix", PvlKey::number, point_field::apriori_x},
    {"aprioriy", PvlKey::number, point_field::apriori_y},
    {"aprioriz", PvlKey::number, point_field::apriori_z},
    {"aprioricovariancematrix", PvlKey::matrix, point_field::apriori_covariance},
    {"adjustedx", PvlKey::number, point_field::adjusted_x},
    {"adjustedy", PvlKey::number, point_field::adjusted_y},
    {"adjustedz", PvlKey::number, point_field::adjusted_z},
    {"adjustedcovariancematrix", PvlKey::matrix, point_field::adjusted_covariance},
};
constexpr PvlKey kMeasureKeys[] = {
    {"serialnumber", PvlKey::text, measure_field::serial},
    {"measuretype", PvlKey::choice, measure_field::type, "candidate manual registeredpixel registeredsubpixel"},
    {"sample", PvlKey::number, measure_field::sample},
    {"line", PvlKey::number, measure_field::line},
    {"sampleresidual", PvlKey::number, measure_field::sample_residual},
    {"lineresidual", PvlKey::number, measure_field::line_residual},
    {"choosername", PvlKey::text, measure_field::chooser},
    {"datetime", PvlKey::text, measure_field::date},
    {"editlock", PvlKey::flag, measure_field::edit_lock},
    {"ignore", PvlKey::flag, measure_field::ignore},
    {"jigsawrejected", PvlKey::flag, measure_field::rejected},
    {"diameter", PvlKey::number, measure_field::diameter},
    {"apriorisample", PvlKey::number, measure_field::apriori_sample},
    {"aprioriline", PvlKey::number, measure_field::apriori_line},
    {"samplesigma", PvlKey::number, measure_field::sample_sigma},
    {"linesigma", PvlKey::number, measure_field::line_sigma},
    {"obsoleteeccentricity", PvlKey::logged, 1},
    {"goodnessoffit", PvlKey::logged, 2},
    {"minimumpixelzscore", PvlKey::logged, 3},
    {"maximumpixelzscore", PvlKey::logged, 4},
    {"pixelshift", PvlKey::logged, 5},
    {"wholepixelcorrelation", PvlKey::logged, 6},
    {"subpixelcorrelation", PvlKey::logged, 7},
    {"obsoleteaverageresidual", PvlKey::logged, 8},
};

class PvlNetwork : public NetworkReader {
 public:
  explicit PvlNetwork(const std::filesystem::path& path) : NetworkReader(path), reader_(LineReader(path)) {
    std::array<std::string, kHeaderKeys.size()> values;
    double version = 1;
    for (advance(), advance(); !statement_.opens("controlpoint") && !statement_.closes(); advance()) {
      const auto* key = std::ranges::find(kHeaderKeys, statement_.key, &lower_case);
      if (key != kHeaderKeys.end()) {
        values[key - kHeaderKeys.begin()] = join_words(statement_.values);
      } else if (statement_.key == "version") {
        version = reader_.number(statement_);
      } else {
        unknown_keys.insert(statement_.key);
      }
    }
    if (version < 3 || version > 5) {
      reader_.fail(0, fmt::format("this network has version {}, and quire reads 3 to 5 as text; convert it with ISIS's "
                                  "cnetpvl2bin",
                                  version));
    }
    header = encode_header(values);
  }

 private:
  void advance() {
    if (reader_.next(statement_) && statement_.key != "end") return;
    reader_.fail(statement_.line, "the file ends here, before End_Object; it is truncated, so copy it again");
  }

  bool read_message() override {
    if (statement_.closes()) {
      if (reader_.next(statement_) && statement_.key != "end")
        reader_.fail(statement_.line, "this follows the end of the network; is there an End_Object too many?");
      return false;
    }
    line = statement_.line;
    if (!statement_.opens("controlpoint")) fail("'Object = ControlPoint' or End_Object is expected here");
    message.clear();
    protozero::pbf_writer point(message);
    int measures = 0;
    for (advance(); statement_.key != "endobject"; advance()) {
      if (!statement_.opens("controlmeasure")) {
        add_statement(kPointKeys, point);
      } else if (++measures, read_measure(point)) {
        point.add_int32(point_field::reference, measures - 1);
      }
    }
    advance();
    return true;
  }

  // Returns whether it is the point's reference.
  bool read_measure(protozero::pbf_writer& point) {
    bool reference = false, typed = false;
    measure_.clear();
    protozero::pbf_writer measure(measure_);
    for (advance(); statement_.key != "endgroup"; advance()) {
      typed |= statement_.key == "measuretype";
      statement_.key == "reference" ? void(reference = flag()) : add_statement(kMeasureKeys, measure);
    }
    if (!typed) measure.add_enum(measure_field::type, 0);
    point.add_message(point_field::measure, measure_);
    return reference;
  }

  int choose(std::string_view choices) const {
    const std::vector<std::string> words = split_words(choices);
    const auto found = std::find(words.begin(), words.end(), lower_case(reader_.text(statement_)));
    if (found != words.end()) return static_cast<int>(found - words.begin());
    reader_.fail(statement_.line, fmt::format("{} is {}, which is not one of {}", statement_.key,
                                              in_quotes(reader_.text(statement_)), join_words(words)));
  }
  bool flag() const { return choose("false true no yes f t") % 2 == 1; }

  void add_statement(std::span<const PvlKey> keys, protozero::pbf_writer& out) {
    if (statement_.closes() || statement_.key == "object" || statement_.key == "group")
      reader_.fail(statement_.line, "objects and groups do not match here; is an End_Group or End_Object missing?");
    const auto key = std::ranges::find(keys, statement_.key, &PvlKey::name);
    if (key == keys.end()) {
      if (unknown_keys.size() < 20) unknown_keys.insert(statement_.key);
      return;
    }
    if (key->form == PvlKey::text) return out.add_string(key->field, join_words(statement_.values));
    if (statement_.values.size() == 1 && lower_case(statement_.values[0]) == "null") return;
    if (key->form == PvlKey::flag) return out.add_bool(key->field, flag());
    if (key->form == PvlKey::choice) {
      const int number = choose(key->choices);
      // Tie and Ground are older words for Free and Fixed.
      return out.add_enum(key->field, key->name == "pointtype" && number < 2 ? 2 + 2 * number : number);
    }
    if (statement_.unit.starts_with('k'))
      reader_.fail(statement_.line, "a network's coordinates are in metres, not in " + in_quotes(statement_.unit));
    if (key->form == PvlKey::matrix) return add_matrix(key->field, out);
    reader_.text(statement_);
    if (key->form == PvlKey::number) return out.add_double(key->field, reader_.number(statement_));
    protozero::pbf_writer entry(out, measure_field::log);
    entry.add_int32(1, static_cast<std::int32_t>(key->field));
    entry.add_double(2, reader_.number(statement_));
  }

  void add_matrix(std::uint32_t field, protozero::pbf_writer& out) const {
    Covariance values;
    if (statement_.values.size() != values.size())
      reader_.fail(statement_.line, "a covariance has six numbers: xx, xy, xz, yy, yz and zz");
    for (std::size_t i = 0; i < values.size(); ++i) values[i] = reader_.number(statement_, i);
    out.add_packed_double(field, values.begin(), values.end());
  }

  PvlReader reader_;
  PvlStatement statement_;
  std::string measure_;
};

}  // namespace

std::unique_ptr<NetworkReader> open_pvl_network(const std::filesystem::path& file) {
  return std::make_unique<PvlNetwork>(file);
}

}  // namespace quire::isis
