// Writes an OpenSfM folder again with the adjusted values, and without what was rejected. All that the adjustment does
// not know is read from the input and passed on.
#pragma once

#include <map>
#include <set>

#include "engine/formats/input.h"
#include "engine/formats/opensfm/track_join.h"

namespace quire::opensfm {

struct Block;
struct Folder;

/// Its methods are those of ModelWriter.
class FolderWriter {
 public:
  FolderWriter(std::filesystem::path source, ReadOptions options, Pager& pager);

  void add_point(std::string_view id, const std::array<double, 3>& position);
  void reject_ray(std::string_view point, std::uint32_t image, const std::array<double, 2>& measured);
  void keep_mark(std::string_view point, std::uint32_t image, const std::array<double, 2>& measured) {
    marks_.emplace(Mark{image, measured}, point);
  }
  void reject_measurement(std::uint32_t index) { rejected_.push_back(index); }
  void write(const Network& network, const std::filesystem::path& target, const Workers& workers, Pulse pulse);

 private:
  using Mark = std::pair<std::uint32_t, std::array<double, 2>>;

  void write_control(const Folder& folder, const Block& block, const std::set<std::string>& rejected_points,
                     const std::filesystem::path& target) const;

  std::filesystem::path source_;
  ReadOptions options_;
  Pager& pager_;
  TrackJoin join_;
  std::map<Mark, std::string> marks_;  ///< Those in use, with their points.
  std::vector<std::uint32_t> rejected_;
};

/// For reading an input again, whose warnings have been given.
class QuietSink : public RecordSink {
 public:
  explicit QuietSink(Pager& pager, const Workers* workers = nullptr) : pager_(pager), workers_(workers) {}

  void add(const PointRecord& /*point*/) override {}
  void add(const RayRecord& /*ray*/) override {}
  void warn(const Warning& /*warning*/) override {}
  void make_room(std::size_t bytes) override { pager_.budget().make_room(bytes, "for the model"); }
  const Workers* workers() const override { return workers_; }

 private:
  Pager& pager_;
  const Workers* workers_;
};

}  // namespace quire::opensfm
