#pragma once

#include <map>
#include <string>
#include <unordered_map>

#include "engine/formats/project/survey_tables.h"
#include "engine/formats/text/csv_reader.h"

namespace quire {

struct ShapeType;

/// Reads the survey tables into a network, and keeps the ids that they share.
class SurveyReader {
 public:
  SurveyReader(Network& network, RecordSink& sink, RotationOrder order)
      : network_(network), sink_(sink), order_(order) {}

  void read_distances(const std::filesystem::path& path);
  void read_height_differences(const std::filesystem::path& path);
  void read_baselines(const std::filesystem::path& path);
  void read_polar(const std::filesystem::path& path);
  void read_orientations(const std::filesystem::path& path);
  void read_model_points(const std::filesystem::path& path);
  void read_models(const std::filesystem::path& path);
  void read_shapes(const std::filesystem::path& path);
  void read_shape_points(const std::filesystem::path& path);
  /// Refuses a shape with fewer equations than parameters.
  void check_shapes() const;
  const SurveyNotes& notes() const { return notes_; }

 private:
  struct ShapeEntry {
    const ShapeType* type = nullptr;
    std::uint32_t object = kNone;
    std::uint64_t line = 0;
    std::size_t equations = 0;
  };

  std::uint32_t add_unknowns(ObjectKind kind, std::string id, std::size_t size);
  std::uint32_t point(const CsvReader& table, CsvColumn column);
  /// The row's `from` and `to`, which must differ.
  std::vector<std::uint32_t> ends(const CsvReader& table);
  /// The row's observations, uncorrelated. A named group gets the suffix.
  Measurement& add(const CsvReader& table, std::string_view type, std::vector<std::uint32_t> objects,
                   std::vector<double> observed, std::span<const double> sigmas, std::string_view group_suffix = {});
  /// Refuses a second row that puts this point in this model or shape, or that gives this object's values.
  void refuse_repeat(const CsvReader& table, CsvColumn column, std::uint32_t object, std::uint32_t member = kNone);
  void read_scalars(const std::filesystem::path& path, const std::string& type, bool positive);
  std::uint32_t orientation(std::uint32_t station, std::string_view set);

  Network& network_;
  RecordSink& sink_;
  RotationOrder order_;
  SurveyNotes notes_;
  std::unordered_map<std::string, std::uint32_t> points_;
  std::map<std::pair<std::string, std::string>, std::uint32_t> orientations_;  ///< By station and set.
  std::unordered_map<std::string, std::uint32_t> models_;
  std::map<std::string, ShapeEntry> shapes_;
  std::string shapes_file_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint64_t> first_lines_;
};

/// A standard deviation whose square and weight are still ordinary numbers.
double read_sigma(CsvReader& table, CsvColumn column);

/// sigma_x, sigma_y and sigma_z, for each of which `sigma` may stand in.
std::array<double, 3> read_axis_sigmas(CsvReader& table);

}  // namespace quire
