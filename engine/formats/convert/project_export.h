#pragma once

#include <filesystem>
#include <functional>

#include "engine/model/records.h"
#include "storage/page_stream.h"

namespace quire {

/// Writes a photo block or a survey as a project folder, with its rows in the order in which they came.
/// They wait in pages, since the ids of their images may come after them.
class ProjectExport : public RecordSink {
 public:
  ProjectExport(Pager& pager, std::function<void(const Warning&)> on_warning);

  void add(const PointRecord& point) override;
  void add(const RayRecord& ray) override;
  void warn(const Warning& warning) override { on_warning_(warning); }
  void make_room(std::size_t bytes) override { pager_.budget().make_room(bytes, "for the images"); }

  void write(const Network& network, const std::filesystem::path& folder);

  /// Whether `write` overwrites or removes a file of this name.
  static bool replaces(std::string_view name);

 private:
  /// Records that end in an id.
  struct Spool {
    explicit Spool(Table& pages) : table(pages), writer(pages) {}
    template <typename Record>
    void add(const Record& record, std::string_view id);
    template <typename Record>
    void write_rows(const std::filesystem::path& file, const std::string& header,
                    const std::function<void(std::string&, const Record&, std::string_view)>& append_row);

    Table& table;
    PageWriter writer;
    std::uint64_t count = 0;
  };

  Pager& pager_;
  std::function<void(const Warning&)> on_warning_;
  Spool points_;
  Spool rays_;
  bool has_axis_sigmas_ = false;
  bool has_compass_sigmas_ = false;
  bool has_roles_ = false;
  bool has_sigmas_ = false;
  bool has_groups_ = false;
};

}  // namespace quire
