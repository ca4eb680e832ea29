#include "engine/statistics/rivals.h"

#include "engine/network/extra_columns.h"

namespace quire {
namespace {

constexpr std::size_t kExaminedRejections = 12;

struct RejectedRow {
  ScalarName name;
  double e, q;

  double w() const { return e / std::sqrt(1 + q); }
};

// Calls visit(observation, row of it, name) for all but image points.
void for_each_known_row(const StripWork& work, const TrackPlace* place, const auto& visit) {
  for (const Equations::Observation& observation : work.equations.observations) {
    const Tag tag = Tag::of(observation.tag);
    for (std::uint32_t i = 0; i < observation.rows && tag.kind != Tag::ray; ++i) {
      ScalarName name{tag, static_cast<int>(i)};
      if (place != nullptr)
        name = {tag, name.row, std::string(place->track.id()), place->track.compass, place->track.surmised};
      visit(observation, i, name);
    }
  }
}

bool same_observation(const ScalarName& a, const ScalarName& b) {
  return a.tag.packed() == b.tag.packed() && a.point == b.point;
}

}  // namespace

std::vector<Rivalry> find_rivals(Runtime& runtime, const Lineariser& lineariser, ReducedSystem& system, double margin) {
  const Problem& problem = lineariser.problem();
  const ObservationChoice choice{anchored_strips(problem), [](const Track& track) { return track.is_control(); }};
  runtime.budget().make_room(4 * problem.grid.blocks() + problem.strip_bytes, "for data snooping");
  std::vector<std::uint32_t> scratch(problem.grid.blocks());
  Leverage leverage;

  std::vector<RejectedRow> rejected;
  for_each_equations(runtime, lineariser, choice, [&](StripWork& work, const TrackPlace* place) {
    system.find_leverage(work, scratch, leverage);
    for_each_known_row(work, place, [&](const Equations::Observation& observation, std::uint32_t i, ScalarName name) {
      if (observation.weight != kRejectedWeight) return;
      const RejectedRow row{std::move(name), work.equations.residual[observation.first_row + i] / kRejectedWeight,
                            leverage.diagonal(observation, i) / (kRejectedWeight * kRejectedWeight)};
      const auto is_less = [&](const RejectedRow& other) { return std::abs(other.w()) < std::abs(row.w()); };
      rejected.insert(std::find_if(rejected.begin(), rejected.end(), is_less), row);
      if (rejected.size() > kExaminedRejections) rejected.pop_back();
    });
  });
  std::erase_if(rejected, [&](const RejectedRow& row) { return !(row.w() * row.w() > 2 * margin); });
  if (rejected.empty()) return {};

  // Column k is a unit error in rejected row k, at its full weight.
  const auto fill = [&](const StripWork& work, const TrackPlace* place, Eigen::MatrixXd& rows) {
    for_each_known_row(work, place,
                       [&](const Equations::Observation& observation, std::uint32_t i, const ScalarName& name) {
                         for (std::size_t k = 0; k < rejected.size(); ++k) {
                           if (same_observation(name, rejected[k].name) && name.row == rejected[k].name.row)
                             rows(observation.first_row + i, k) = 1 / kRejectedWeight;
                         }
                       });
  };
  const int count = static_cast<int>(rejected.size());
  const RowMajorMatrix u = ExtraColumns(runtime, lineariser, choice, count, fill).solve(system).response;

  std::vector<Rivalry> found(rejected.size());
  std::vector<double> closest(rejected.size(), -margin);
  for_each_equations(runtime, lineariser, choice, [&](StripWork& work, const TrackPlace* place) {
    system.find_leverage(work, scratch, leverage);
    Eigen::MatrixXd d = Eigen::MatrixXd::Zero(work.equations.residual.size(), count);
    fill(work, place, d);
    d = design_times(work.equations, problem.grid, u) - d;
    eliminate_points(work, d);
    for_each_known_row(
        work, place, [&](const Equations::Observation& observation, std::uint32_t i, const ScalarName& name) {
          const std::uint32_t row = observation.first_row + i;
          const double r = std::max(1 - leverage.diagonal(observation, i), 0.0);
          for (int k = 0; k < count && observation.weight != kRejectedWeight; ++k) {
            const double pull = d(row, k) / (1 + rejected[k].q), gained = d(row, k) * pull;
            if (!(gained > 1e-6)) continue;
            // An observation that nothing checks any more has no residual of its own, but for rounding.
            const double w = r < 1e-9 ? rejected[k].w()
                                      : (work.equations.residual[row] - pull * rejected[k].e) / std::sqrt(r + gained);
            const double lead = w * w - rejected[k].w() * rejected[k].w();
            if (lead > closest[k]) closest[k] = lead, found[k] = {rejected[k].name, name, std::abs(rejected[k].w())};
          }
        });
  });
  std::erase_if(found, [](const Rivalry& rivalry) { return rivalry.w == 0; });
  return found;
}

}  // namespace quire
