// The first of two passes over a Gama file: its settings and points, which may stand after the observations.
#pragma once

#include "engine/formats/text/xml_reader.h"
#include "engine/model/records.h"

namespace quire {

class GamaFile {
 public:
  static constexpr double kMillimetre = 1e-3;

  struct Point {
    std::array<double, 3> position{kAbsent, kAbsent, kAbsent};
    std::uint8_t fixed = 0, adjusted = 0, datum = 0;  ///< A bit for each axis.
    std::uint8_t observed = 0;
    std::uint64_t line = 0;
    std::uint32_t object = kNone;
  };

  /// Checks every element's place and attributes.
  GamaFile(std::filesystem::path path, RecordSink& sink);

  void pass(const XmlHandlers& handlers) const;
  void list_points(RecordSink& sink) const;

  [[noreturn]] void fail(const XmlElement& element, const std::string& cause) const;
  std::string_view required(const XmlElement& element, std::string_view attribute) const;
  double number(const XmlElement& element, std::string_view attribute) const;
  double number_or(const XmlElement& element, std::string_view attribute, double if_absent) const;

  const std::filesystem::path path;
  SurveySetup setup{.axes = "ne", .sd = SurveySetup::Sd::aposteriori};
  double sigma_apriori = 10;
  std::map<std::string, Point, std::less<>> points;

 private:
  void check(const XmlElement& element) const;
  bool is_second(const XmlElement& element, std::string_view attribute, std::string_view first, std::string_view second,
                 bool if_absent) const;
  void read_network(const XmlElement& element);
  void read_parameters(const XmlElement& element);
  void read_point(const XmlElement& element);
  std::uint8_t datum_axes() const;

  bool has_network_ = false;
};

}  // namespace quire
