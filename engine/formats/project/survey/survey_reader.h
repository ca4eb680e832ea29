#pragma once

#include <map>
#include <set>
#include <string>
#include <unordered_map>

#include "engine/formats/id_index.h"
#include "engine/formats/project/survey_tables.h"
#include "engine/formats/text/csv_reader.h"
#include "engine/model/clusters.h"

namespace quire {

struct ShapeType;

/// Reads the survey tables into a network, and keeps the ids that they share.
class SurveyReader {
 public:
  SurveyReader(Network& network, RecordSink& sink, RotationOrder order, FieldBookStyle style = {})
      : network_(network), sink_(sink), order_(order), style_(std::move(style)) {}

  /// Before any table. Only covariances.csv needs them.
  void keep_labels() { keeps_labels_ = true; }
  void read_distances(const std::filesystem::path& path);
  void read_ellipsoid_distances(const std::filesystem::path& path);
  void read_height_differences(const std::filesystem::path& path);
  void read_baselines(const std::filesystem::path& path);
  void read_polar(const std::filesystem::path& path);
  void read_angles(const std::filesystem::path& path);
  void read_azimuths(const std::filesystem::path& path);
  void read_coordinates(const std::filesystem::path& path);
  void read_covariances(const std::filesystem::path& path);
  void read_orientations(const std::filesystem::path& path);
  void read_model_points(const std::filesystem::path& path);
  void read_models(const std::filesystem::path& path);
  void read_shapes(const std::filesystem::path& path);
  void read_shape_points(const std::filesystem::path& path);
  /// Refuses a shape with fewer equations than parameters.
  void check_shapes() const;
  /// Warns if the angles look like packed degrees, minutes and seconds.
  void check_notation() const;
  const SurveyNotes& notes() const { return notes_; }

 private:
  struct ShapeEntry {
    const ShapeType* type = nullptr;
    std::uint32_t object = kNone;
    std::uint64_t line = 0;
    std::size_t equations = 0;
  };

  class PolarRows;

  std::uint32_t add_unknowns(ObjectKind kind, std::string id, std::size_t size);
  std::uint32_t point(const CsvReader& table, CsvColumn column);
  /// The row's `from` and `to`, which must differ.
  std::vector<std::uint32_t> ends(const CsvReader& table);
  /// The row's observations, uncorrelated. A named group gets the suffix.
  Measurement& add(const CsvReader& table, std::string_view type, std::vector<std::uint32_t> objects,
                   std::vector<double> observed, std::span<const double> sigmas, std::string_view group_suffix = {});
  /// Refuses a second row that puts this point in this model or shape, or that gives this object's values.
  void refuse_repeat(const CsvReader& table, CsvColumn column, std::uint32_t object, std::uint32_t member = kNone);
  void read_scalars(const std::filesystem::path& path, const std::string& type, const char* instrument_key);

  // The cells, in cells.cpp. A planned network needs no values.
  bool is_planned(const CsvReader& table, CsvColumn column) const;
  /// In radians.
  double angle(CsvReader& table, CsvColumn column);
  double length(CsvReader& table, CsvColumn column, bool positive);
  const Instrument& instrument(const CsvReader& table) const;
  /// The cell's, or else the instrument's under this key.
  StatedSigma sigma(CsvReader& table, CsvColumn column, std::string_view instrument_key, bool angular) const;
  /// One observation, with its sigma and its instrument's centring errors.
  Measurement& add_scalar(CsvReader& table, std::string_view type, std::vector<std::uint32_t> objects, double observed,
                          CsvColumn sigma_column, std::string_view instrument_key, std::string_view group_suffix = {});
  /// Of a baseline of this length. In a plan, which has none yet, `ppm` is left to be added.
  std::array<double, 3> axis_sigmas(CsvReader& table, std::string_view instrument_key, double length,
                                    double& ppm) const;
  ScalarIndex labelled(const CsvReader& table, CsvColumn column) const;

  std::uint32_t orientation(std::uint32_t station, std::string_view set);

  Network& network_;
  RecordSink& sink_;
  RotationOrder order_;
  FieldBookStyle style_;
  SurveyNotes notes_;
  bool keeps_labels_ = false;
  std::multimap<std::string, std::uint32_t, std::less<>> labels_;  ///< Measurements.
  std::vector<Correlation> correlations_;                          ///< Of coordinates.csv and covariances.csv.
  std::set<double> packable_;  ///< Some decimal angles that would also be valid as d.mmss.
  bool unpackable_ = false;
  std::string first_angle_;  ///< Its file and line.
  IdIndex point_ids_, set_keys_;
  std::vector<std::uint32_t> points_, orientations_;  ///< Objects, by their numbers there.
  std::unordered_map<std::string, std::uint32_t> models_;
  std::map<std::string, ShapeEntry> shapes_;
  std::string shapes_file_;
  std::map<std::pair<std::uint32_t, std::uint32_t>, std::uint64_t> first_lines_;
};

/// The optional columns of every table of observations, and these.
std::vector<std::string> with_usual_columns(std::vector<std::string> others);
/// Field books' names for the heights of instrument and target, and the like.
const ColumnAliases& field_book_aliases();
/// The cell of sigma_x, sigma_y or sigma_z, or that of `sigma` where it stands in.
CsvColumn axis_sigma_column(const CsvReader& table, int axis);

/// A standard deviation whose square and weight are still ordinary numbers.
double read_sigma(CsvReader& table, CsvColumn column);

}  // namespace quire
