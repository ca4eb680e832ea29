#pragma once

#include <array>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "engine/model/records.h"
#include "storage/external_sorter.h"

namespace quire {

/// Brings each point together with its rays, within the pager's budget, for formats that hold only start values and
/// measurements of one weight. Anything more is an InputError that names the format.
class PointGroups : public RecordSink {
 public:
  struct Ray {
    std::uint32_t image;
    std::array<double, 2> measured;
  };
  struct Group {
    std::string_view id;
    std::optional<std::uint64_t> number;  ///< If the id is one, below 2⁶².
    std::array<double, 3> position;
    std::span<Ray> rays;
  };

  PointGroups(Pager& pager, std::function<void(const Warning&)> on_warning, std::string format);

  void add(const PointRecord& point) override;
  void add(const RayRecord& ray) override;
  void warn(const Warning& warning) override { on_warning_(warning); }
  void make_room(std::size_t bytes) override { pager_.budget().make_room(bytes, "for the images"); }

 protected:
  /// Refuses other observations, sigmas and missing start values.
  void require_plain(const Network& network) const;
  [[noreturn]] void refuse(const std::string& what) const;
  /// Ends the adding, and frees its memory.
  void finish_adding() { runs_ = sorter_.finish(); }
  /// Once, after finish_adding. Ids that are numbers come first, in rising order.
  void for_each_point(const std::function<void(const Group&)>& visit);
  Pager* pager() const override { return &pager_; }

 private:
  /// A point's position, or a ray's x and y. The id follows it.
  struct Record {
    static constexpr std::size_t kStoredBytes = 32;

    std::array<double, 3> values{};
    std::uint32_t image = kNone;
    std::uint32_t id_size = 0;
  };
  void add_record(std::string_view id, Record record);

  Pager& pager_;
  std::function<void(const Warning&)> on_warning_;
  std::string format_;
  Table& table_;
  ExternalSorter sorter_;
  SortedRuns runs_;
  std::optional<double> sigma_;
};

}  // namespace quire
