// What the next step in ISIS or the Ames Stereo Pipeline takes: the network with the results in it, and adjusted
// states.
#pragma once

#include <filesystem>

#include "engine/formats/isis/network/messages.h"
#include "engine/linear/runtime.h"
#include "storage/external_sorter.h"

namespace quire::isis {

/// Gathers the results in any order, and merges them with the input.
class AdjustedNetwork {
 public:
  struct Point {
    static constexpr std::size_t kStoredBytes = 80;

    std::array<double, 3> position;  ///< Absent if it has none.
    Covariance covariance;           ///< Likewise.
    std::uint64_t rejected;
  };
  struct Measure {
    static constexpr std::size_t kStoredBytes = 24;

    std::array<double, 2> residual;  ///< Measured minus computed.
    std::uint32_t index, rejected;
  };

  explicit AdjustedNetwork(Runtime& runtime);

  /// `origin` is that of a Moment. For a point, any of its rays' will do.
  void add(std::uint64_t origin, const Point& point);
  void add(std::uint64_t origin, const std::array<double, 2>& residual, bool rejected);
  void write(const std::filesystem::path& input, const std::filesystem::path& file);

 private:
  Runtime& runtime_;
  Table& table_;
  ExternalSorter sorter_;
};

/// A state for each camera of the list, and cameras.csv. Those that the network lacks are written as they are.
void write_states(Runtime& runtime, const std::filesystem::path& list, const Network& network,
                  std::span<const double> values, const std::filesystem::path& folder);

}  // namespace quire::isis
