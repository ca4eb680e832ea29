// Spreads start values breadth first from what is known. An object is tried again only when a neighbour has gained a
// value, and weak geometry is used only when nothing stronger is left.
#pragma once

#include <deque>
#include <optional>

#include "engine/network/start/survey/locate.h"
#include "engine/network/start/survey/survey_graph.h"

namespace quire {

class Propagation {
 public:
  static constexpr double kWeak = 1e-6;
  /// The demands on geometry, as in locate.h. An object that fails one waits for the next.
  static constexpr std::array<double, 4> kStrengths = {0.25, 0.05, 5e-3, kWeak};

  /// In the user's frame, from the network's values.
  explicit Propagation(const SurveyGraph& graph);
  /// In a frame of its own, from nothing. It spreads only over measurements that are open in `outer`.
  Propagation(const SurveyGraph& graph, const Propagation& outer);

  /// Forgets what was reached, in time proportional to it. `choices` is how many of the next trilaterated points the
  /// frame is still free to place: with 2 the first is laid in the xy plane, and the last may take either side.
  void restart(FrameKind frame, int choices);
  /// Sets those of the object's values that are absent.
  void assign(std::uint32_t object, std::span<const double> values);
  void place(std::uint32_t point, const Vector3& position) { assign(point, {position.data(), 3}); }
  void run();

  std::span<const double> values() const { return values_; }
  double* at(std::uint32_t object) { return values_.data() + graph_.network().objects[object].first; }
  const double* at(std::uint32_t object) const { return values_.data() + graph_.network().objects[object].first; }
  /// The objects that have gained a value.
  const std::vector<std::uint32_t>& reached() const { return reached_; }

  bool has_plan(std::uint32_t point) const { return !std::isnan(at(point)[0] + at(point)[1]); }
  bool has_height(std::uint32_t point) const { return !std::isnan(at(point)[2]); }
  bool lacks_plan(std::uint32_t point) const;
  bool lacks_height(std::uint32_t point) const;
  bool complete(std::uint32_t object) const;
  bool ambiguous(std::uint32_t point) const { return marks_[point].ambiguous; }
  void mark_ambiguous(std::uint32_t point) { marks_[point].ambiguous = true; }
  /// Whether one of its objects lacks more than a height.
  bool open(const BookedSight& sighting) const;

 private:
  struct Marks {
    std::uint8_t queued = 0;  ///< A bit for each queue.
    bool reached = false;
    bool ambiguous = false;
  };
  struct Neighbour {
    std::uint32_t point;
    Tie tie;
  };

  bool settled(std::uint32_t object) const;
  void wake(std::uint32_t object, std::size_t queue = 0);
  void attempt(std::uint32_t object, double strength);
  std::vector<Neighbour> neighbours(std::uint32_t point) const;
  Tie reduced_tie(std::uint32_t neighbour, std::uint32_t point) const;
  void orient_sets(std::uint32_t station);
  void transform_from_model(std::uint32_t point);
  void carry(std::uint32_t point, const std::vector<Neighbour>& around);
  void station(std::uint32_t point, double strength);
  void intersect(std::uint32_t point, const std::vector<Neighbour>& around, double strength);
  void accept(std::uint32_t point, const std::optional<Located>& located, bool with_height);
  void fit_model(std::uint32_t model, double strength);

  const SurveyGraph& graph_;
  const Propagation* outer_ = nullptr;
  FrameKind frame_;
  int choices_ = 0;
  std::vector<double> values_;
  std::vector<Marks> marks_;
  std::array<std::deque<std::uint32_t>, kStrengths.size()> queues_;
  std::vector<std::uint32_t> reached_;
};

}  // namespace quire
