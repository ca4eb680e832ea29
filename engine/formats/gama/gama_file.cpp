#include "engine/formats/gama/gama_file.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

struct GamaElement {
  std::string_view name, parents, attributes;
};

constexpr std::string_view kSightAttributes = "from to val stdev from_dh to_dh extern";
constexpr GamaElement kGamaElements[] = {
    {"gama-local", "", "version schemaLocation noNamespaceSchemaLocation"},
    {"network", "gama-local", "axes-xy angles epoch"},
    {"description", "network", ""},
    {"parameters", "network",
     "sigma-apr sigma-act conf-pr tol-abs algorithm cov-band language encoding angular angles "
     "update-constrained-coordinates latitude ellipsoid"},
    {"points-observations", "network", "distance-stdev direction-stdev angle-stdev zenith-angle-stdev azimuth-stdev"},
    {"point", "points-observations coordinates", "id x y z fix adj"},
    {"obs", "points-observations", "from from_dh orientation"},
    {"height-differences", "points-observations", ""},
    {"vectors", "points-observations", ""},
    {"coordinates", "points-observations", "extern"},
    {"direction", "obs", kSightAttributes},
    {"distance", "obs", kSightAttributes},
    {"s-distance", "obs", kSightAttributes},
    {"z-angle", "obs", kSightAttributes},
    {"azimuth", "obs", kSightAttributes},
    {"angle", "obs", "from bs fs val stdev from_dh bs_dh fs_dh extern"},
    {"dh", "height-differences obs", "from to val stdev dist extern"},
    {"vec", "vectors", "from to dx dy dz from_dh to_dh extern"},
    {"cov-mat", "obs height-differences vectors coordinates", "dim band"},
};

}  // namespace

GamaFile::GamaFile(std::filesystem::path file, RecordSink& sink) : path(std::move(file)) {
  constexpr std::size_t kPointsPerCheck = 1024, kBytesPerPoint = 400;
  const auto open = [&](const XmlElement& element) {
    check(element);
    if (element.name == "network") read_network(element);
    if (element.name == "parameters") read_parameters(element);
    if (element.name != "point") return;
    if (points.size() % kPointsPerCheck == 0) sink.make_room(kPointsPerCheck * kBytesPerPoint);
    read_point(element);
  };
  const auto close = [&](const XmlElement& element) {
    const std::vector<std::string> words =
        element.name == "cov-mat" ? std::vector<std::string>() : split_words(element.text, " \t\r\n");
    if (element.name == "description")
      setup.description += (setup.description.empty() ? "" : " ") + join_words(words, " ");
    else if (!words.empty())
      fail(element, fmt::format("holds the text {}, which would not be read; is a < missing?", in_quotes(words[0])));
  };
  pass({open, close});
}

void GamaFile::pass(const XmlHandlers& handlers) const { read_xml(*open_bytes(path), path.string(), handlers); }

void GamaFile::fail(const XmlElement& element, const std::string& cause) const {
  throw InputError(path.string(), element.line, fmt::format("<{}> {}", element.name.substr(0, 40), cause));
}

std::string_view GamaFile::required(const XmlElement& element, std::string_view attribute) const {
  const std::string_view text = element[attribute];
  if (text.empty()) fail(element, fmt::format("needs the attribute {}", attribute));
  if (text.size() > kMaxIdLength)
    fail(element, fmt::format("has a {} longer than the limit of {} bytes", attribute, kMaxIdLength));
  return text;
}

double GamaFile::number(const XmlElement& element, std::string_view attribute) const {
  const std::optional<double> value = parse_number(required(element, attribute));
  if (!value)
    fail(element, fmt::format("has {} = {}, which is not a number with a decimal point", attribute,
                              in_quotes(element[attribute])));
  return *value;
}

double GamaFile::number_or(const XmlElement& element, std::string_view attribute, double if_absent) const {
  return element[attribute].empty() ? if_absent : number(element, attribute);
}

void GamaFile::check(const XmlElement& element) const {
  if (element.parent == nullptr && element.name != "gama-local")
    fail(element, "is not <gama-local>; name the input of Gama, not its result or another XML file");
  const auto* known = std::ranges::find(kGamaElements, element.name, &GamaElement::name);
  if (known == std::end(kGamaElements)) fail(element, "is no element of gama-local; correct or remove it");
  if (element.parent != nullptr && !is_among(element.parent->name, split_words(known->parents)))
    fail(element, fmt::format("cannot stand in <{}>; move it", element.parent->name));
  for (const auto& [name, value] : element.attributes) {
    if (!is_among(name, split_words(known->attributes)))
      fail(element, fmt::format("has the unknown attribute {}; it takes {}", in_quotes(name),
                                known->attributes.empty() ? "none" : join_words(split_words(known->attributes))));
  }
}

bool GamaFile::is_second(const XmlElement& element, std::string_view attribute, std::string_view first,
                         std::string_view second, bool if_absent) const {
  const std::string_view text = element[attribute];
  if (!text.empty() && text != first && text != second)
    fail(element, fmt::format("has {} = {}, but it must be {} or {}", attribute, in_quotes(text), first, second));
  return text.empty() ? if_absent : text == second;
}

void GamaFile::read_network(const XmlElement& element) {
  if (std::exchange(has_network_, true)) fail(element, "is the second of its kind; give each network a file");
  if (!element["axes-xy"].empty()) setup.axes = element["axes-xy"];
  if (!SurveySetup::are_axes(setup.axes)) fail(element, "needs an axes-xy of ne, sw, es, wn, en, nw, se or ws");
  setup.clockwise = !is_second(element, "angles", "left-handed", "right-handed", false);
}

void GamaFile::read_parameters(const XmlElement& element) {
  if (!element["latitude"].empty() || !element["ellipsoid"].empty()) {
    fail(element,
         "asks for reductions to the ellipsoid, which quire does not make; remove latitude and ellipsoid, or convert "
         "the file without them and set refraction in project.toml");
  }
  sigma_apriori = number_or(element, "sigma-apr", sigma_apriori);
  if (sigma_apriori <= 0) fail(element, "needs a sigma-apr above 0");
  const bool apriori = is_second(element, "sigma-act", "aposteriori", "apriori", setup.sd == SurveySetup::Sd::apriori);
  setup.sd = apriori ? SurveySetup::Sd::apriori : SurveySetup::Sd::aposteriori;
}

void GamaFile::read_point(const XmlElement& element) {
  Point& point = points[std::string(required(element, "id"))];
  if (point.line == 0) point.line = element.line;
  if (element["x"].empty() != element["y"].empty()) fail(element, "needs both x and y, or neither");
  const bool observed = element.is_in("coordinates");
  for (int axis = 0; axis < 3; ++axis) {
    const double value = number_or(element, std::string(1, "xyz"[axis]), kAbsent);
    if (std::isnan(value)) continue;
    if (!observed || std::isnan(point.position[axis])) point.position[axis] = value;
    point.observed |= observed ? 1 << axis : 0;
  }
  for (const std::string_view attribute : {"fix", "adj"}) {
    const std::string_view text = element[attribute];
    const std::string lower = lower_case(text);
    if (!text.empty() && lower != "xy" && lower != "z" && lower != "xyz")
      fail(element, fmt::format("has {} = {}, but it must be xy, z or xyz", attribute, in_quotes(text)));
    for (std::size_t i = 0; i < text.size(); ++i) {
      const int bit = 1 << (lower[i] - 'x');
      (attribute == "fix" ? point.fixed : point.adjusted) |= bit;
      if (attribute == "adj" && text[i] != lower[i]) point.datum |= bit;
    }
  }
}

// A point carries the datum as a whole. So of a point such as xyZ, only the part that can be free may count.
std::uint8_t GamaFile::datum_axes() const {
  int plans = 0, heights = 0;
  const Point* mixed = nullptr;
  for (const auto& [id, point] : points) {
    const std::uint8_t known = point.fixed | point.observed, free = point.adjusted & ~point.fixed;
    plans += (known & 0b011) != 0, heights += (known & 0b100) != 0;
    if (mixed == nullptr && (point.datum & free) != 0 && (point.datum & free) != free) mixed = &point;
  }
  if (mixed == nullptr) return 0b111;
  if (heights > 0) return 0b011;
  if (plans > 1) return 0b100;
  throw InputError(
      path.string(), mixed->line,
      "<point> carries the datum in plan or in height alone, and the network is free in both; write XYZ or xyz");
}

void GamaFile::list_points(RecordSink& sink) const {
  const std::uint8_t deciding = datum_axes();
  for (const auto& [id, point] : points) {
    PointRecord record{.id = id, .line = point.line};
    if ((point.datum & ~point.fixed & deciding) != 0) record.role = PointRole::datum;
    for (int axis = 0; axis < 3; ++axis) {
      const bool fixed = (point.fixed >> axis & 1) != 0;
      if (fixed && std::isnan(point.position[axis]))
        throw InputError(path.string(), point.line,
                         fmt::format("<point> {} is fixed in {}, but has no value for it", in_quotes(id), "xyz"[axis]));
      record.position[axis] = {point.position[axis], fixed ? 0 : kAbsent};
    }
    sink.add(record);
  }
}

}  // namespace quire
