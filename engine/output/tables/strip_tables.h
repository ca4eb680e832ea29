// The tables with a row for each point or observation. Threads format strips, and they are appended in order.
#pragma once

#include <deque>

#include "engine/formats/georeference/user_frame.h"
#include "engine/output/figures/observation_name.h"
#include "engine/output/figures/outcome.h"
#include "engine/output/tables/drafts.h"

namespace quire {

class StripTables {
 public:
  /// `frames` has one for each worker. `outer` is null without --outer.
  StripTables(Drafts& drafts, const Outcome& outcome, const Views& views, const std::deque<UserFrame>& frames,
              Table* outer, Tallies& tallies);

  /// The rows that come before those of the strips: the import's remarks and the singular resident objects.
  void begin(Remarks& remarks, std::span<const Pivot> pivots);
  void prepare(std::size_t workers) { slots_.resize(workers); }
  void format(const StripFigures& figures, int worker);
  void append(const StripFigures& figures, int worker);
  /// Adds the alerts, and completes the point cloud's header.
  void end(std::span<const Warning> alerts);

  /// Text that a slot holds, at most, for each scalar observation.
  static constexpr std::size_t kBytesPerRow = 300;

 private:
  enum File : std::uint8_t {
    points,
    residuals,
    other_residuals,
    rejected,
    singularities,
    warnings,
    check_points,
    kFiles
  };
  struct alignas(64) Slot {
    std::array<DraftRows, kFiles> rows;
    std::string cloud;
    std::vector<Item> items;  ///< By observation, from `format` until `append`. None in a strip of tracks.
    std::uint64_t rejected_rows, cloud_points, behind, diverging;
  };

  TableRow row(Slot& slot, File file) const { return {slot.rows[file], tables_[file]}; }
  void format_warning(const Warning& warning, Slot& slot) const;
  void format_release(const PointFigures& point, const ReleasedPoint& released, Slot& slot) const;
  void format_point(const StripFigures& figures, const PointFigures& point, const Triple* outer, Slot& slot,
                    int worker) const;
  void format_check(const PointFigures& point, const Matrix3& covariance, const Matrix3& axes, Slot& slot) const;
  /// It is either of a `point` or an `item`.
  void format_observation(const StripFigures& figures, const ObservationFigures& observation, const PointFigures* point,
                          const Item* item, Slot& slot) const;
  void format_verdict(const StripFigures& figures, const ObservationFigures& observation, const Track* track,
                      Slot& slot) const;

  const Outcome& outcome_;
  const Network& network_;
  const Views& views_;
  const std::deque<UserFrame>& frames_;
  Table* outer_;
  Tallies& tallies_;
  bool reliability_;
  GrossLimits limits_;
  Globe globe_;
  PointColumns has_;
  std::array<DraftTable, kFiles> tables_;
  DraftFile* cloud_ = nullptr;
  std::vector<Slot> slots_;
};

}  // namespace quire
