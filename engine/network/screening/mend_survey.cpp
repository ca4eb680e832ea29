// Start values of a survey come from a chain of single observations, so one wrong link misplaces all that follows it.
// Where they leave gross misfits, the points there are started again without each suspect in turn: a known point, or a
// measurement. The one without which the fewest misfits remain is to blame.
#include <fmt/format.h>

#include <set>

#include "engine/model/measurements/types.h"
#include "engine/network/screening/placing.h"
#include "engine/network/screening/steps.h"
#include "engine/network/screening/survey_misfits.h"
#include "engine/network/start/measurement_start.h"
#include "engine/network/walk.h"
#include "storage/units.h"

namespace quire {
namespace {

// A known point is to blame only if it explains more than one measurement would.
constexpr double kPriceOfPoint = 1.5;
constexpr std::size_t kBytesPerMended = 1000;  // For each measurement of the network.

Warning mirrored_start() {
  return {"mirrored_start", "", "",
          "the approximate coordinates are mirrored: they fit the observations only with x and y exchanged, so nothing "
          "was adjusted. x must be east and y north; exchange the two columns, or write axes = \"ne\" in project.toml. "
          "Angles that run counterclockwise look the same"};
}

Warning frame_lost() {
  return {"frame_lost", "", "",
          "most approximate coordinates disagree with the observations, and fewer than two points are known, so the "
          "network may lie shifted and turned against the frame that was meant. Check the ids and the unit of the "
          "coordinates"};
}

struct SurveyTrial {
  std::vector<double> values;
  std::set<std::uint32_t> without_points, without_measurements;
  std::vector<std::uint32_t> misfits;

  double price() const { return static_cast<double>(misfits.size()) + kPriceOfPoint * without_points.size(); }
};

class SurveyMender {
 public:
  explicit SurveyMender(const ScreeningContext& context)
      : context_(context), network_(context.problem.network), misfits_(network_, context.estimate.values) {}

  void run(ScreeningResult& result) {
    const auto is_off = [&](const Measurement& measurement) {
      return misfits_.is_gross(measurement, context_.estimate.values);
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
    if (misfits_.heights_only()) scale_by_closures(best);
    const bool free = !misfits_.heights_only() && known_points() < 2;
    if (free && has_mirrored_start(best)) return void(result.cause = mirrored_start());
    if (const SurveyTrial again = restart(best); again.price() < best.price()) best = again;
    const SurveyTrial unblamed = best;
    blame(best);
    if (!misfits_.heights_only() && unblamed.misfits.size() > 1 && is_mirrored(unblamed, best))
      return void(result.cause = mirrored_control());
    // Many misfits are those of rough start values, or of a mistake that nothing here explains.
    const bool explained = 4 * best.misfits.size() <= network_.measurements.size();
    if (!explained) best = unblamed;
    if (free) put_in_place(best);
    if (free && has_left_given_frame(best)) context_.remarks.warn(frame_lost());
    adopt(best, result);
    for (const std::uint32_t index : explained ? best.misfits : std::vector<std::uint32_t>())
      result.doubt(doubt_about(network_.measurements[index], best.values));
  }

 private:
  bool is_known(std::uint32_t object) const {
    return network_.is_point(object) && network_.parameters_of(object)[misfits_.heights_only() ? 2 : 0].sigma >= 0;
  }
  std::size_t known_points() const {
    std::size_t count = 0;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) count += is_known(object);
    return count;
  }

  void add_objects_of(std::span<const std::uint32_t> measurements, std::set<std::uint32_t>& objects) const {
    for (const std::uint32_t index : measurements) {
      for (const std::uint32_t object : network_.measurements[index].objects) objects.insert(object);
    }
  }

  void find_misfits(SurveyTrial& trial) const { trial.misfits = misfits_.find(trial.values); }

  void scale_by_closures(SurveyTrial& trial) {
    std::set<std::uint32_t> all;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) all.insert(all.end(), object);
    misfits_.scale_by_closures(start_without({trial.values, all}, all));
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
      auto placed = placed_like(network_, trial.values, context_.estimate.values, misfits_.gross_length(), scaled);
      if (!placed) continue;
      SurveyTrial moved = trial;
      moved.values = std::move(*placed);
      find_misfits(moved);
      if (moved.misfits.size() <= trial.misfits.size()) return void(trial = std::move(moved));
    }
  }

  // Only a point's track still knows what the input gave.
  bool has_left_given_frame(const SurveyTrial& trial) const {
    std::size_t given = 0, moved = 0;
    for_each_track(context_.runtime, context_.lineariser(), every_strip, [&](const TrackPlace& place) {
      const Vector3 start(place.track.given.data());
      if (!place.track.tied() || start.head<2>().hasNaN()) return;
      ++given;
      moved += (misfits_.position(trial.values, place.track.object) - start).head<2>().norm() > misfits_.gross_length();
    });
    return 2 * moved > given;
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
      return misfits_.is_plain(measurement) && !trial.without_measurements.contains(index);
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

  // Without control, the start values alone say which way round the axes are.
  bool has_mirrored_start(const SurveyTrial& given) const {
    SurveyTrial mirrored = given;
    std::set<std::uint32_t> orientations;
    for (std::uint32_t object = 0; object < network_.objects.size(); ++object) {
      double* xy = &mirrored.values[network_.objects[object].first];
      if (network_.is_point(object)) std::swap(xy[0], xy[1]);
      if (network_.objects[object].kind == ObjectKind::orientation) orientations.insert(object);
    }
    return given.misfits.size() > 1 &&
           4 * misfits_.find(start_without(mirrored, orientations)).size() < given.misfits.size();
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
        Doubt doubt = doubt_about_point(entry.id, misfits_.position(values, object),
                                        misfits_.position(best.values, object), fixed);
        if (known_points() <= 2)
          doubt.what.message += "; the only other known point, or the unit of length, may as well be wrong";
        result.doubt(std::move(doubt));
      } else if (network_.is_point(object) && !misfits_.heights_only() &&
                 (misfits_.position(values, object) - misfits_.position(best.values, object)).head<2>().norm() >
                     misfits_.gross_length()) {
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
                         describe_measurement(network_, measurement), misfits_.size_of(measurement, values) / unit)}};
  }

  const ScreeningContext& context_;
  const Network& network_;
  SurveyMisfits misfits_;
  std::size_t work_ = 0;
};

}  // namespace

void mend_survey(const ScreeningContext& context, ScreeningResult& result) { SurveyMender(context).run(result); }

}  // namespace quire
