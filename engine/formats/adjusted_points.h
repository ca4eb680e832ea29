// The adjusted points of an input whose point ids are numbers, gathered in any order and read back by rising id.
#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "storage/external_sorter.h"

namespace quire {

/// The number that prints as exactly this id.
std::optional<std::uint64_t> numeric_id(std::string_view id);

class AdjustedPoints {
 public:
  struct Point {
    static constexpr std::size_t kStoredBytes = 32;

    std::array<double, 3> position;
    double mean_error;
  };

  explicit AdjustedPoints(Pager& pager);

  /// Both skip an id that is no number: such a point came from a control file.
  void add(std::string_view id, const Point& point);
  void reject(std::string_view id, std::uint32_t image, const std::array<double, 2>& measured);

  /// Ends the adding.
  void finish();
  /// Ids must not fall from call to call. Nothing for a point that was left out.
  const std::optional<Point>& seek(std::uint64_t id);
  /// Whether the latest point lost this ray. Each rejection counts once, so a duplicate of the ray stays.
  bool take_rejection(std::uint32_t image, const std::array<double, 2>& measured);

 private:
  struct Rejection {
    static constexpr std::size_t kStoredBytes = 24;

    std::array<double, 2> measured;
    std::uint64_t image;
  };
  static_assert(sizeof(Rejection) != sizeof(Point), "the size tells the records apart");

  Table& table_;
  ExternalSorter sorter_;
  std::optional<SortedReader> reader_;
  bool more_ = false;
  std::optional<Point> point_;
  std::vector<Rejection> rejections_;
};

}  // namespace quire
