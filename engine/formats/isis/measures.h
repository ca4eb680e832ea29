// The measures of a network, sorted by their cameras. Each camera file is then read once, and none stays in memory.
#pragma once

#include "engine/formats/isis/camera_list.h"
#include "storage/external_sorter.h"

namespace quire::isis {

/// Moment::origin is the number of the point in its file, and in the last bits that of the measure in its point.
inline constexpr int kMeasureBits = 16;

/// A record of the sort, whose key is the camera's number in the list. The point's id follows.
struct SortedMeasure {
  static constexpr std::size_t kStoredBytes = 40;

  std::array<double, 2> pixel, sigma;  ///< As in ControlMeasure.
  std::uint64_t origin;
};

/// Gives the points to the sink, and returns the runs of their measures in `table`. What is ignored is left out.
SortedRuns sort_measures(const std::filesystem::path& file, const CameraList& cameras, RecordSink& sink, Table& table);

}  // namespace quire::isis
