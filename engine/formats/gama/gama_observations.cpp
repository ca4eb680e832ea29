// The second pass over a Gama file: its groups of observations, each with its covariance band.
#include <fmt/format.h>

#include <numbers>
#include <utility>

#include "engine/formats/gama/gama.h"
#include "engine/formats/gama/gama_file.h"
#include "engine/formats/project/correlated_control.h"
#include "engine/formats/project/vocabulary.h"
#include "engine/formats/resident.h"
#include "engine/formats/text/notation.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "engine/model/rotation.h"
#include "quire/error.h"

namespace quire {
namespace {

class GamaObservations {
 public:
  GamaObservations(GamaFile& file, Network& network, RecordSink& sink) : file_(file), network_(network), sink_(sink) {}

  void read() {
    sink_.page(network_.measurements);
    file_.pass({{}, [&](const XmlElement& element) { close(element); }});
    if (network_.measurements.empty()) throw InputError(file_.path.string(), 0, "there are no observations to adjust");

    network_.survey.sexagesimal = has_degrees_ && !has_gon_;
    network_.angle_unit = network_.survey.sexagesimal ? AngleUnit::degrees : AngleUnit::gon;
  }

 private:
  /// A row of the group's covariance.
  struct Scalar {
    ScalarIndex index;  ///< Without a measurement if it is left out.
    double unit;        ///< Of its sd in the file. Negative where the reading was reduced from face II.
    double sd;          ///< In that unit, or absent.
    std::uint64_t line;
  };

  void close(const XmlElement& element) {
    if (element.name == "cov-mat") return read_band(element);
    if (element.is_in("points-observations")) return finish_group();
    if (element.parent == nullptr || !element.parent->is_in("points-observations")) return;
    if (has_band_) file_.fail(element, "follows the <cov-mat>, which must end its group");
    if (element.name == "point") return read_coordinates(element);
    if (element.name == "vec") return read_vector(element);
    read_scalar(element);
  }

  static const XmlElement& holder(const XmlElement& element, std::string_view attribute) {
    return element[attribute].empty() && !(*element.parent)[attribute].empty() ? *element.parent : element;
  }

  // Null if it is left out.
  Measurement* add(const XmlElement& element, std::string_view type, const std::vector<std::string_view>& ids,
                   std::vector<double> observed, std::vector<double> constants, double unit, double sd) {
    MeasurementList& all = network_.measurements;
    const std::size_t rows = observed.size();
    Measurement measurement{
        measurement_type(type), 0, element.line, {}, std::move(observed), std::vector<double>(rows * rows),
        std::move(constants)};
    const bool usable = std::ranges::all_of(ids, [&](std::string_view id) {
      if (std::ranges::count(ids, id) > 1)
        file_.fail(element, fmt::format("names {} twice; its points must differ", in_quotes(id)));
      return is_usable(element, id, axes_of(measurement));
    });
    for (std::uint32_t row = 0; row < rows; ++row)
      group_.push_back({{usable ? all.size() : kNone, row}, unit, sd, element.line});
    if (!usable) return nullptr;
    for (const std::string_view id : ids) {
      std::uint32_t& object = file_.points.find(id)->second.object;
      if (object == kNone)
        object = add_resident_object(network_, sink_, ObjectKind::point, std::string(id), std::array<Parameter, 3>{});
      measurement.objects.push_back(object);
    }
    measurement.group = network_.group(sd == 0 ? "held" : type);
    measurement.file = file_number(network_, file_.path.filename().string());
    return &all.add(std::move(measurement));
  }

  bool is_usable(const XmlElement& element, std::string_view id, std::uint8_t axes) {
    const auto point = file_.points.find(id);
    if (point != file_.points.end() && (axes & ~(point->second.fixed | point->second.adjusted)) == 0) return true;
    sink_.warn({"inactive_point", "", std::string(id),
                fmt::format("{}:{}: this <{}> is left out, as in Gama, since no <point> has fix or adj for the "
                            "coordinates that it needs",
                            file_.path.filename().string(), element.line, element.name)});
    return false;
  }

  double value_of(const XmlElement& element, std::string_view attribute) const {
    return network_.survey.planned && element[attribute].empty() ? kAbsent : file_.number(element, attribute);
  }

  double default_sd(const XmlElement& element, double value, double& ppm) const {
    const XmlElement& defaults = *element.parent->parent;
    if (element.name == "dh") {
      const double length = file_.number_or(element, "dist", kAbsent);
      if (length <= 0) file_.fail(element, "needs a dist above 0");
      return file_.sigma_apriori * std::sqrt(length);
    }
    if (!element.name.ends_with("distance"))
      return file_.number_or(defaults, (element.name == "z-angle" ? "zenith-angle" : element.name) + "-stdev", kAbsent);
    std::array<double, 3> terms = {kAbsent, 0, 1};
    std::size_t count = 0;
    for (const std::string& word : split_words(defaults["distance-stdev"])) {
      const std::optional<double> term = parse_number(word);
      if (!term || *term < 0 || count == 3)
        file_.fail(defaults, "needs a distance-stdev of up to three numbers: a + b·km^c, in mm");
      terms[count++] = *term;
    }
    if (!std::isnan(value) || terms[1] == 0)
      return terms[0] + (terms[1] == 0 ? 0 : terms[1] * std::pow(value / 1000, terms[2]));
    if (terms[2] != 1) file_.fail(element, "needs a val or a stdev, since distance-stdev has a power");
    ppm = terms[1];
    return terms[0];
  }

  void read_scalar(const XmlElement& element) {
    static const std::map<std::string_view, std::string_view> kTypes = {{"distance", "horizontal_distance"},
                                                                        {"s-distance", "slope_distance"},
                                                                        {"z-angle", "zenith"},
                                                                        {"dh", "height_difference"}};
    const std::string_view type = kTypes.contains(element.name) ? kTypes.at(element.name) : element.name;
    std::vector ids = {file_.required(holder(element, "from"), "from"),
                       file_.required(element, type == "angle" ? "fs" : "to")};
    if (type == "angle") ids.push_back(file_.required(element, "bs"));
    double value = 0, unit = GamaFile::kMillimetre, ppm = 0;
    if (!measurement_types()[measurement_type(type)].angular) {
      value = value_of(element, "val");
      if (value <= 0 && element.name != "dh") file_.fail(element, "needs a val above 0");
    } else if (const auto degrees = parse_sexagesimal(element["val"])) {
      value = *degrees * radians_per(AngleUnit::degrees), unit = radians_per(AngleUnit::degrees) / 3600,
      has_degrees_ = true;
    } else {
      value = value_of(element, "val") * radians_per(AngleUnit::gon), unit = radians_per(AngleUnit::gon) / 1e4,
      has_gon_ = true;
    }
    const double sd = element["stdev"].empty() ? default_sd(element, value, ppm) : file_.number(element, "stdev");
    if (sd < 0 || sd > 1e15) file_.fail(element, "needs a stdev between 0 and 1e15");
    const bool second_face = type == "zenith" && wrap_angle(value) < 0;
    if (type == "zenith") value = std::abs(wrap_angle(value));
    std::vector<double> heights;
    if (type == "zenith" || type == "slope_distance")
      heights = {file_.number_or(holder(element, "from_dh"), "from_dh", 0), file_.number_or(element, "to_dh", 0)};
    Measurement* measurement = add(element, type, ids, {value}, heights, second_face ? -unit : unit, sd);
    if (measurement == nullptr) return;
    measurement->second_face = second_face, measurement->ppm = ppm;
    if (type == "direction") measurement->objects.push_back(orientation(element, measurement->objects[0]));
  }

  std::uint32_t orientation(const XmlElement& element, std::uint32_t station) {
    if (set_ != kNone && station != set_station_)
      file_.fail(element, "is from another station than the directions before it; start a new <obs>");
    if (set_ != kNone) return set_;
    set_station_ = station;
    const int number = ++sets_of_station_[station];
    const std::string& id = network_.objects[station].id;
    return set_ = network_.add_object(ObjectKind::orientation, number == 1 ? id : fmt::format("{}/{}", id, number),
                                      std::array<Parameter, 1>{});
  }

  void read_vector(const XmlElement& element) {
    const double lift = file_.number_or(element, "from_dh", 0) - file_.number_or(element, "to_dh", 0);
    add(element, "baseline", {file_.required(element, "from"), file_.required(element, "to")},
        {value_of(element, "dx"), value_of(element, "dy"), value_of(element, "dz") + lift}, {}, GamaFile::kMillimetre,
        kAbsent);
  }

  void read_coordinates(const XmlElement& element) {
    for (int axis = 0; axis < 3; ++axis) {
      const double value = file_.number_or(element, std::string(1, "xyz"[axis]), kAbsent);
      if (!std::isnan(value))
        add(element, "coordinate", {element["id"]}, {value}, {static_cast<double>(axis)}, GamaFile::kMillimetre,
            kAbsent);
    }
  }

  void read_band(const XmlElement& element) {
    if (std::exchange(has_band_, true)) file_.fail(element, "is the second of its group; keep one");
    const double dim = file_.number(element, "dim"), stated_band = file_.number(element, "band");
    const std::size_t size = group_.size();
    if (dim != static_cast<double>(size))
      file_.fail(element, fmt::format("has dim = {}, but its group has {}", dim, counted(size, "value")));
    if (stated_band < 0 || stated_band != std::floor(stated_band))
      file_.fail(element, "needs a band that is a whole number, 0 or more");
    const auto band = static_cast<std::size_t>(std::min(stated_band, dim));
    sink_.make_room(element.text.size() / 2 * (sizeof(std::string) + 2 * sizeof(Correlation)));
    const std::vector<std::string> words = split_words(element.text, " \t\r\n");
    std::vector<std::size_t> starts = {0};
    for (std::size_t i = 0; i < size; ++i) starts.push_back(starts.back() + std::min(band + 1, size - i));
    if (words.size() != starts.back())
      file_.fail(element,
                 fmt::format("has {}, but its dim and band need {}", counted(words.size(), "number"), starts.back()));
    const auto entry = [&](std::size_t i, std::size_t j) {
      const std::optional<double> value = parse_number(words[starts[i] + j - i]);
      if (!value)
        file_.fail(element, fmt::format("has {}, which is not a number", in_quotes(words[starts[i] + j - i])));
      if (i == j && *value <= 0)
        file_.fail(element, fmt::format("is not positive definite: the variance in row {} must be above 0", i + 1));
      return *value;
    };
    for (std::size_t i = 0; i < size; ++i) group_[i].sd = std::sqrt(entry(i, i));
    for (std::size_t i = 0; i < size; ++i) {
      for (std::size_t j = i + 1; j < size && j <= i + band; ++j) {
        const Scalar &a = group_[i], &b = group_[j];
        const double value = entry(i, j) / std::copysign(a.sd * b.sd, a.unit * b.unit);
        if (value != 0 && a.index.measurement != kNone && b.index.measurement != kNone)
          correlations_.push_back({a.index, b.index, value, element.line});
      }
    }
  }

  void set_sigma(const Scalar& scalar, Measurement& measurement) const {
    const auto refuse = [&](const char* cause) { throw InputError(file_.path.string(), scalar.line, cause); };
    if (std::isnan(scalar.sd))
      refuse(
          "the observation has no standard deviation; give it a stdev, its group a <cov-mat>, or "
          "<points-observations> a default");
    measurement.covariance[scalar.index.row * (measurement.observed.size() + 1)] = std::pow(scalar.sd * scalar.unit, 2);
    if (has_band_) measurement.ppm = 0;
    measurement.held = scalar.sd == 0 && measurement.ppm == 0;
    if (measurement.type != measurement_type("zenith") || !(std::sin(measurement.observed[0]) <= 1e-9)) return;
    if (has_band_ || measurement.held) refuse("a plumb sight needs a stdev above 0, and a group without a <cov-mat>");
    make_plumb(measurement);
  }

  void finish_group() {
    std::erase_if(group_, [](const Scalar& scalar) { return scalar.index.measurement == kNone; });
    std::vector<std::uint32_t> indices(group_.size());
    for (std::size_t nth = 0; nth < indices.size(); ++nth) indices[nth] = group_[nth].index.measurement;
    network_.measurements.change(indices, [&](std::size_t nth, Measurement& entry) { set_sigma(group_[nth], entry); });
    correlate(network_, std::exchange(correlations_, {}), file_.path.string(), sink_);
    group_.clear();
    has_band_ = false;
    set_ = kNone;
  }

  GamaFile& file_;
  Network& network_;
  RecordSink& sink_;
  std::vector<Scalar> group_;
  std::vector<Correlation> correlations_;
  std::map<std::uint32_t, int> sets_of_station_;
  std::uint32_t set_ = kNone, set_station_ = kNone;
  bool has_band_ = false, has_degrees_ = false, has_gon_ = false;
};

}  // namespace

Network read_gama(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink) {
  GamaFile gama(file, sink);
  Network network;
  network.survey = gama.setup;
  network.survey.planned = options.design;
  GamaObservations(gama, network, sink).read();
  gama.list_points(sink);
  return network;
}

}  // namespace quire
