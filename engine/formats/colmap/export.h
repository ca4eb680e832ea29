// Writes any network as a new COLMAP model, within the pager's budget:
//
//   ColmapExport model(pager, on_warning);
//   model.write(read_input(input, options, model), folder);
//
// What COLMAP cannot express (control, weights, other observations, missing start values, some cameras) is an
// InputError. Point ids that are numbers are kept, and the others are numbered after them.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>

#include "engine/model/records.h"
#include "storage/external_sorter.h"

namespace quire {

class ColmapExport : public RecordSink {
 public:
  ColmapExport(Pager& pager, std::function<void(const Warning&)> on_warning);

  void add(const PointRecord& point) override;
  void add(const RayRecord& ray) override;
  void warn(const Warning& warning) override { on_warning_(warning); }
  void make_room(std::size_t bytes) override { pager_.budget().make_room(bytes, "for the images"); }

  void write(const Network& network, const std::filesystem::path& folder, bool binary = true);

 private:
  /// A point's position, or a ray's x and y. The id follows it.
  struct Record {
    std::array<double, 3> values{};
    std::uint32_t image = kNone;
    std::uint32_t id_size = 0;
  };
  struct ImageTally {
    std::uint32_t keypoints = 0;
    std::array<double, 2> reach{};
  };
  class Output;

  void add_record(std::string_view id, Record record);

  Pager& pager_;
  std::function<void(const Warning&)> on_warning_;
  Table& table_;
  ExternalSorter by_point_;
  std::vector<ImageTally> images_;
  std::optional<double> sigma_;
};

}  // namespace quire
