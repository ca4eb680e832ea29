// What is known of each row and each unknown of a solved linear problem, paged in the caller's order.
#pragma once

#include <array>

#include "engine/commands/solve/passes.h"
#include "engine/statistics/testing.h"

namespace quire {

/// What does not exist is NaN.
struct RowFigures {
  static constexpr std::size_t kStoredBytes = 32;

  double v = ScalarFigures::kMissing;
  double r = ScalarFigures::kMissing;
  double w = ScalarFigures::kMissing;
  double error_sd = ScalarFigures::kMissing;  ///< Of an error estimated for this row: mdb / δ₀.
};

struct UnknownFigures {
  static constexpr std::size_t kStoredBytes = 48;

  enum class Status : std::uint8_t { determined, unobserved, dependent };
  static constexpr std::uint32_t kReduced = 0xffffffff;

  double value = 0;
  /// With the unknowns of its eliminated block. In the reduced system, only with itself.
  std::array<double, 3> cofactors{};
  std::uint32_t strip = kReduced;
  std::uint32_t index = 0;  ///< Of its group in the strip, or of the unknown in the reduced system.
  std::uint32_t axis = 0;
  Status status = Status::determined;

  double cofactor() const { return status == Status::determined ? cofactors[axis] : ScalarFigures::kMissing; }
  std::string_view cause() const {
    return status == Status::unobserved ? "not observed: its column is empty, zero or too small to be squared"
                                        : "dependent: its column is a combination of other columns";
  }
};

template <typename T>
class FigureTable {
 public:
  static constexpr std::size_t kPerPage = 250 * kKiB / sizeof(T);

  explicit FigureTable(Table& table) : table_(table) {}

  /// From runs that hold every key below `count` once.
  void fill(Runtime& runtime, Table& sorted, SortedRuns& runs, std::uint64_t count) {
    for (SortedPass pass(runtime, sorted, runs, "sorting"); pass.next();) {
      const std::uint64_t key = pass.key();
      if (key % kPerPage == 0) {
        page_ = {};
        pass.settle();
        page_ = table_.create(index_ = key / kPerPage, std::min<std::uint64_t>(kPerPage, count - key) * sizeof(T));
      }
      page_.data<T>()[key % kPerPage] = pass.as<T>();
    }
    page_ = {};
    runs = {};
  }

  T operator[](std::uint64_t key) {
    if (!page_ || index_ != key / kPerPage) page_ = table_.read(key / kPerPage);
    index_ = key / kPerPage;
    return page_.data<T>()[key % kPerPage];
  }

 private:
  Table& table_;
  Page page_;
  std::uint64_t index_ = 0;
};

}  // namespace quire
