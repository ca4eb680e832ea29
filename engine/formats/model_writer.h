// Writes the adjusted model in the format of its input. What the adjustment does not know (colours, unmatched
// keypoints, ids) is read from the input again. Memory stays within the pager's budget. Not thread-safe.
//
//   if (has_model_format(input)) {
//     ModelWriter model(input, pager);
//     model.add_point(id, position, mean_error);  // In any order, mixed with reject_ray().
//     model.write(adjusted_network, out / "model");
//   }
#pragma once

#include "engine/formats/adjusted_points.h"
#include "engine/formats/input.h"
#include "engine/formats/opensfm/write_back.h"
#include "kernels/workers.h"

namespace quire {

/// False for a project or a survey, whose result tables are its model.
inline bool has_model_format(const Input& input) {
  return input.format != InputFormat::project && input.format != InputFormat::gama &&
         input.format != InputFormat::workbook && input.format != InputFormat::dna;
}

class ModelWriter {
 public:
  /// Uses, and at the end empties, the pager's tables whose names start with "model_".
  ModelWriter(Input input, Pager& pager, const ReadOptions& options = {});

  /// `position` is in the network's frame, and `mean_error` the mean length of the point's image residuals.
  /// A point that is never added is left out of the model, with its rays.
  void add_point(std::string_view id, const std::array<double, 3>& position, double mean_error) {
    folder_ ? folder_->add_point(id, position) : points_->add(id, {position, mean_error});
  }
  /// With `image` and `measured` exactly as in its RayRecord.
  void reject_ray(std::string_view point, std::uint32_t image, const std::array<double, 2>& measured) {
    folder_ ? folder_->reject_ray(point, image, measured) : points_->reject(point, image, measured);
  }
  /// For a format that holds its own control and positions: a mark that is in use, and a Measurement that is not.
  void keep_mark(std::string_view point, std::uint32_t image, const std::array<double, 2>& measured) {
    if (folder_) folder_->keep_mark(point, image, measured);
  }
  void reject_measurement(std::uint32_t index) {
    if (folder_) folder_->reject_measurement(index);
  }

  /// `network` is what read_input returned, with the results in Parameter::value. Call it once.
  /// A format that takes long calls `on_progress` with a count of rows, and that may throw.
  void write(const Network& network, const std::filesystem::path& folder, const Workers& workers = Workers(1),
             const std::function<void(std::uint64_t)>& on_progress = {});

 private:
  Input input_;
  Pager& pager_;
  // One of the two.
  std::unique_ptr<AdjustedPoints> points_;
  std::unique_ptr<opensfm::FolderWriter> folder_;
};

}  // namespace quire
