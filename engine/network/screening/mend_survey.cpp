// Start values of a survey come from a chain of single observations, so one wrong link misplaces all that follows it.
// Where they leave gross misfits, the points there are started again without each suspect in turn: a known point, or a
// measurement. The one without which the fewest misfits remain is to blame.
#include <fmt/format.h>

#include <set>

#include "engine/model/measurements/types.h"
#include "engine/network/screening/placing.h"
#include "engine/network/screening/steps.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/start/median.h"
#include "storage/units.h"

namespace quire {
namespace {

// In radians, or as a share of a usual sight. Smaller errors are within reach of the linear model.
constexpr double kGrossMisfit = 0.02;
constexpr double kGrossClosure = 100;  // For heights, in sigmas and in small closures.
// A known point is to blame only if it explains more than one measurement would.
constexpr double kPriceOfPoint = 1.5;
constexpr std::size_t kBytesPerMended = 1000;  // For each measurement of the network.

struct SurveyTrial {
  std::vector<double> values;
  std::set<std::uint32_t> without_points, without_measurements;
  std::vector<std::uint32_t> misfits;

  double price() const { return static_cast<double>(misfits.size()) + kPriceOfPoint * without_points.size(); }
};

class SurveyMender {
 public:
  explicit SurveyMender(const ScreeningContext& context) : context_(context), network_(context.problem.network) {
    constexpr std::size_t kMostSights = 100000;
    const std::size_t stride = network_.measurements.size() / kMostSights + 1;
    std::vector<double> sights;
    std::size_t count = 0;
    for (const Measurement& measurement : network_.measurements) {
      if (!is_plain(measurement) || measurement.objects.size() < 2 || count++ % stride != 0) continue;
      const Vector3 sight = position(context.estimate.values, measurement.objects[0]) -
                            position(context.estimate.values, measurement.objects[1]);
      if (sight.head<2>().allFinite()) sights.push_back(sight.head<2>().norm());
    }
    heights_only_ = std::all_of(network_.measurements.begin(), network_.measurements.end(),
                                [&](const Measurement& measurement) { return axes_of(measurement) == kVerticalAxis; });
    if (!heights_only_ && !sights.empty()) gross_length_ = kGrossMisfit * upper_median(std::move(sights));
  }

  void run(ScreeningResult& result) {
    const auto is_off = [&](const Measurement& measurement) {
      return is_misfit(measurement, context_.estimate.values);
    };
    const auto misfits = std::count_if(network_.measurements.begin(), network_.measurements.end(), is_off);
    if (misfits == 0) return;
    const std::size_t bytes = kBytesPerMended * network_.measurements.size();
    if (bytes > context_.runtime.budget().available()) {
      return context_.remarks.warn({"not_mended", "", "",
                                    fmt::format("the start values are far from fitting {} of the observations, and "
                                                "mending them would take {} more memory. The "
                                                "iteration starts from them as they are",
                                                misfits, size_text(bytes))});
    }
    context_.runtime.budget().make_room(bytes, "for screening");
    SurveyTrial best{context_.estimate.values};
    find_misfits(best);
    if (heights_only_) scale_by_closures(best);
    if (const SurveyTrial again = restart(best); again.price() < best.price()) best = again;
    const SurveyTrial unblamed = best;
    blame(best);
    if (!heights_only_ && unblamed.misfits.size() > 1 && is_mirrored(unblamed, best))
      return void(result.cause = mirrored_control());
    // Many misfits are those of rough start values, or of a mistake that nothing here explains.
    const bool explained = 4 * best.misfits.size() <= network_.measurements.size();
    if (!explained) best = unblamed;
    if (!heights_only_ && known_points() < 2) put_in_place(best);
    adopt(best, result);
    for (const std::uint32_t index : explained ? best.misfits : std::vector<std::uint32_t>())
      result.doubt(doubt_about(network_.measurements[index], best.values));
  }

 private:
  bool is_known(std::uint32_t object) const {
    return network_.is_point(object) && network_.parameters_of(object)[heights_only_ ? 2 : 0].sigma >= 0;
  }
  std::size_t known_points() const {
    std::size_t count = 0;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) count += is_known(object);
    return count;
  }
  bool is_plain(const Measurement& measurement) const {
    return std::all_of(measurement.objects.begin(), measurement.objects.end(), [&](std::uint32_t object) {
      return network_.is_point(object) || network_.objects[object].kind == ObjectKind::orientation;
    });
  }
  Vector3 position(std::span<const double> values, std::uint32_t point) const {
    return network_.is_point(point) ? Vector3(&values[network_.objects[point].first]) : Vector3::Constant(kAbsent);
  }

  void add_objects_of(std::span<const std::uint32_t> measurements, std::set<std::uint32_t>& objects) const {
    for (const std::uint32_t index : measurements) {
      for (const std::uint32_t object : network_.measurements[index].objects) objects.insert(object);
    }
  }

  double misfit_of(const Measurement& measurement, std::span<const double> values) const {
    MeasurementResidual evaluated;
    evaluate_measurement(network_, values, measurement, evaluated);
    return Vector3(evaluated.residual.data()).norm();
  }

  bool is_misfit(const Measurement& measurement, std::span<const double> values) const {
    return is_plain(measurement) && !(misfit_of(measurement, values) <= limit_of(measurement));
  }

  void find_misfits(SurveyTrial& trial) const {
    trial.misfits.clear();
    std::uint32_t next = 0;
    for (const Measurement& measurement : network_.measurements) {
      const std::uint32_t index = next++;
      if (is_misfit(measurement, trial.values)) trial.misfits.push_back(index);
    }
  }

  double limit_of(const Measurement& measurement) const {
    if (heights_only_) return std::max(gross_length_, kGrossClosure * std::sqrt(measurement.covariance[0]));
    if (gross_length_ == 0) return std::numeric_limits<double>::infinity();
    return measurement_types()[measurement.type].angular ? kGrossMisfit : gross_length_;
  }

  // Heights have no length of sight to measure a misfit by. The smaller closures of the loops serve instead.
  void scale_by_closures(SurveyTrial& trial) {
    std::set<std::uint32_t> all;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) all.insert(all.end(), object);
    const std::vector<double> found = start_without({trial.values, all}, all);
    std::vector<double> closures;
    for (const Measurement& measurement : network_.measurements) {
      const double closure = misfit_of(measurement, found);
      if (closure > 1e-3 * std::sqrt(measurement.covariance[0])) closures.push_back(closure);
    }
    std::sort(closures.begin(), closures.end());
    if (!closures.empty()) gross_length_ = kGrossClosure * closures[closures.size() / 8];
    find_misfits(trial);
  }

  // Forgets the values around the misfits, and finds them again. That can move the misfits on, to what hung on them.
  SurveyTrial restart(const SurveyTrial& from) {
    constexpr int kMostWaves = 4;
    SurveyTrial trial = from;
    std::set<std::uint32_t> forgotten = from.without_points;
    for (int wave = 0; wave < kMostWaves; ++wave) {
      const std::size_t before = wave == 0 ? 0 : forgotten.size();
      add_objects_of(trial.misfits, forgotten);
      if (forgotten.size() == before) break;
      context_.runtime.abandon_if_stopped();
      work_ += network_.measurements.size();
      const std::vector<double> found = start_without(from, forgotten);
      for (std::size_t i = 0; i < found.size(); ++i) trial.values[i] = std::isnan(found[i]) ? from.values[i] : found[i];
      find_misfits(trial);
    }
    return trial;
  }

  void put_in_place(SurveyTrial& trial) const {
    for (const bool scaled : {false, true}) {
      auto placed = placed_like(network_, trial.values, context_.estimate.values, gross_length_, scaled);
      if (!placed) continue;
      SurveyTrial moved = trial;
      moved.values = std::move(*placed);
      find_misfits(moved);
      if (moved.misfits.size() <= trial.misfits.size()) return void(trial = std::move(moved));
    }
  }

  std::vector<double> start_without(const SurveyTrial& trial, const std::set<std::uint32_t>& forgotten) const {
    Network copy = network_;
    for (std::size_t i = 0; i < copy.parameters.size(); ++i) copy.parameters[i].value = trial.values[i];
    for (const std::uint32_t object : forgotten) {
      for (Parameter& parameter : copy.parameters_of(object)) {
        if (std::isnan(parameter.sigma) || trial.without_points.contains(object)) parameter = {};
      }
    }
    copy.measurements.rewrite([&](std::uint32_t index, const Measurement& measurement) {
      return is_plain(measurement) && !trial.without_measurements.contains(index);
    });
    start_measurements(copy, Seeding::free);
    return start_values(copy);
  }

  bool is_mirrored(const SurveyTrial& unblamed, const SurveyTrial& blamed) {
    SurveyTrial mirrored = unblamed;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      double* xy = &mirrored.values[network_.objects[object].first];
      if (is_known(object)) std::swap(xy[0], xy[1]);
    }
    find_misfits(mirrored);
    mirrored = restart(mirrored);
    // With few known points, one of them alone may explain as much. The whole file is then the likelier mistake.
    if (mirrored.misfits.empty()) return true;
    blame(mirrored);
    return mirrored.price() + kPriceOfPoint < blamed.price() && 4 * mirrored.misfits.size() < unblamed.misfits.size();
  }

  void blame(SurveyTrial& trial) {
    constexpr int kMostCulprits = 4;
    int culprits = 0;
    while (culprits < kMostCulprits && trial.misfits.size() > 1 && blame_one(trial)) ++culprits;
  }

  bool blame_one(SurveyTrial& best) {
    constexpr std::size_t kMostWork = 3'000'000;  // Measurements started; a few seconds.
    std::set<std::uint32_t> near;
    add_objects_of(best.misfits, near);
    const SurveyTrial before = best;
    const auto try_without = [&](auto SurveyTrial::*list, std::uint32_t index) {
      SurveyTrial trial = before;
      if (work_ > kMostWork || !(trial.*list).insert(index).second) return;
      if (trial = restart(trial); trial.price() < best.price()) best = std::move(trial);
    };
    for (const bool close : {true, false}) {
      for (std::uint32_t object = 0; object < network_.objects.size() && work_ <= kMostWork; ++object) {
        if (is_known(object) && near.contains(object) == close) try_without(&SurveyTrial::without_points, object);
      }
    }
    std::uint32_t index = 0;
    for (const Measurement& measurement : network_.measurements) {
      if (std::ranges::any_of(measurement.objects, [&](std::uint32_t object) { return near.contains(object); }))
        try_without(&SurveyTrial::without_measurements, index);
      ++index;
    }
    return best.price() < before.price();
  }

  void adopt(const SurveyTrial& best, ScreeningResult& result) {
    std::vector<double>& values = context_.estimate.values;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      const Object& entry = network_.objects[object];
      const auto given = network_.parameters_of(object);
      if (best.without_points.contains(object)) {
        const bool fixed = std::any_of(given.begin(), given.end(), [](const Parameter& p) { return p.fixed(); });
        Doubt doubt = doubt_about_point(entry.id, position(values, object), position(best.values, object), fixed);
        if (known_points() <= 2)
          doubt.what.message += "; the only other known point, or the unit of length, may as well be wrong";
        result.doubt(std::move(doubt));
      } else if (network_.is_point(object) && !heights_only_ &&
                 (position(values, object) - position(best.values, object)).head<2>().norm() > gross_length_) {
        result.restarted.push_back(object);
        context_.remarks.warn(
            {"point_restarted", "", entry.id,
             "its start value, given or derived, disagreed with its observations and was found anew"});
      }
      for (std::uint32_t i = 0; i < entry.size; ++i) {
        double& value = values[entry.first + i];
        if (given[i].fixed() || std::isnan(value) || value == best.values[entry.first + i]) continue;
        value = best.values[entry.first + i];
        ++result.changes;
      }
    }
    // If most points have moved, the new values may well have a frame of their own.
    const auto points = std::ranges::count(network_.objects, ObjectKind::point, &Object::kind);
    if (2 * std::ssize(result.restarted) > points) result.restarted.clear();
  }

  Doubt doubt_about(const Measurement& measurement, std::span<const double> values) const {
    const MeasurementType& type = measurement_types()[measurement.type];
    const std::string& from = network_.objects[measurement.objects[0]].id;
    const double unit = type.angular ? radians_per(network_.angle_unit) : 1;
    return {{"gross_error", "", from,
             fmt::format("{}:{}: {} is off by about {:.4g}", file_of(network_, measurement), measurement.line,
                         describe_measurement(network_, measurement), misfit_of(measurement, values) / unit)}};
  }

  const ScreeningContext& context_;
  const Network& network_;
  bool heights_only_ = false;
  double gross_length_ = 0;
  std::size_t work_ = 0;
};

}  // namespace

void mend_survey(const ScreeningContext& context, ScreeningResult& result) { SurveyMender(context).run(result); }

}  // namespace quire
