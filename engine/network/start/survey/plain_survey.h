// Start values spread along directions, so all other horizontal angles are first rewritten as such. Angles that share a
// sight are joined into one set, which lets them resect a station.
#pragma once

#include "engine/network/start/survey/fans.h"

namespace quire {

class PlainSurvey {
 public:
  /// False if the network is in that form already.
  static bool is_needed(const Network& network);

  explicit PlainSurvey(const Network& original);
  PlainSurvey(const PlainSurvey&) = delete;
  PlainSurvey& operator=(const PlainSurvey&) = delete;
  ~PlainSurvey() { network.measurements.clear(); }
  /// Fills the absent values of `original`.
  void hand_back(Network& original) const;

  Network network;                    ///< Its first objects are those of the original.
  std::vector<std::uint32_t> source;  ///< By measurement: the one that it stands for.

 private:
  /// An orientation or azimuth mark whose value is that of a joined set, plus a turn.
  struct Follower {
    std::uint32_t object, set;
    double turn;
  };

  Measurement& add(std::string_view type, std::vector<std::uint32_t> objects, double observed, std::uint32_t from);
  std::uint32_t add_set(double zero);
  void add_station(std::uint32_t station, const std::vector<Fan>& fans);
  void add_joined(std::uint32_t station, const std::vector<std::pair<const Fan*, double>>& joined);

  const Network& original_;
  std::vector<Follower> followers_;
};

}  // namespace quire
