#include "engine/output/figures/collect.h"

#include "engine/formats/georeference/georeference.h"
#include "engine/model/measurement_type.h"
#include "engine/output/figures/observation_name.h"
#include "engine/output/figures/point_geometry.h"

namespace quire::report {
namespace {

// `share` is from 0 to 1, and the outermost bins take what is not.
std::size_t bin_of(double share, std::size_t bins) {
  return share > 0 ? static_cast<int>(std::min(share * static_cast<double>(bins), static_cast<double>(bins - 1))) : 0;
}

// A wrong ray or coordinate shows in all the others of its point.
bool share_a_cause(const WorstObservation& a, const WorstObservation& b) {
  const auto point_of = [](const WorstObservation& worst) {
    return worst.type == "image" ? &worst.to : worst.type == "control" ? &worst.id : nullptr;
  };
  if (point_of(a) != nullptr && point_of(b) != nullptr) return *point_of(a) == *point_of(b);
  return a.type == "position" && b.type == a.type && a.id == b.id;
}

class Collector {
 public:
  Collector(const StripFigures& figures, const Outcome& outcome, const Views& views, const UserFrame& frame,
            Tallies& tallies)
      : figures_(figures),
        outcome_(outcome),
        network_(outcome.problem.network),
        views_(views),
        frame_(frame),
        tallies_(tallies),
        tests_(has_tests(outcome)),
        estimated_(!states_image_sigma(outcome.input, outcome.options.read)) {}

  void add_point(const PointFigures& point) {
    redundancy_ = scalars_ = 0;
    marks_ = {};
    const Track& track = *point.track;
    for (const ObservationFigures& observation : figures_.observations_of(point)) {
      if (observation.tag.kind == Tag::coordinate && !track.surmised)
        add_control_residuals(row_of(tallies_.control, track.id()), observation, observation.tag.index);
      add_observation(observation, &track);
    }
    tallies_.reprojection.add(marks_);
    if (point.rejected) return;
    if (tallies_.points % tallies_.mark_every == 0) add_pixel_sizes(point);
    const Matrix3 whole = outcome_.variance() * point.cofactors;
    const Matrix3 covariance = in_reported_axes(network_, point.position, whole);
    double variance = 0;
    for (int axis = 0; axis < 3; ++axis) {
      if (!(covariance(axis, axis) > 0)) continue;
      variance += covariance(axis, axis);
      tallies_.spreads[axis].add(covariance(axis, axis), track.id());
    }
    if (variance > 0 && tallies_.weakest.admits(variance)) {
      tallies_.weakest.add({variance,
                            std::string(track.id()),
                            {sd_from(covariance(0, 0)), sd_from(covariance(1, 1)), sd_from(covariance(2, 2))},
                            intersection_angle(point, figures_, views_),
                            point.rays});
    }
    if (track.ray_count > 0) ++tallies_.rays[std::min<std::size_t>(point.rays, kRayBins - 1)];
    if (point.singular_axes != 0 && ++tallies_.singular_points <= kListed)
      tallies_.first_singular.emplace_back(track.id(), point.rays);
    if (const ReleasedPoint* released = outcome_.checks.find_released(track.id())) add_released(point, *released);
    if (track.role == PointRole::check) {
      add_check(point, covariance);
    } else if (track.is_known() || track.tied()) {
      add_control(point);
    }
    if (tallies_.frame.kind != MapFrame::Kind::none) add_to_map(point, whole, variance);
    ++tallies_.points;
  }

  // A point that is an object has its coordinates observed as parameters, or along east, north and up.
  void add_item(const ObservationFigures& observation, const Item& item) {
    if (item.tag.kind == Tag::parameter) {
      const Object& object = network_.objects[object_of_parameter(network_, item.tag.index)];
      if (object.kind == ObjectKind::point)
        add_control_residuals(row_of(tallies_.control, object.id), observation, item.tag.index - object.first);
    } else if (measurement_types()[item.measurement.type].name == "control") {
      const std::uint32_t point = item.measurement.objects[0];
      KnownPoint& row = row_of(tallies_.control, network_.objects[point].id);
      row.place = tallies_.frame.locate(outcome_.position_of(point));
      add_control_residuals(row, observation, 0);
    }
    add_observation(observation, nullptr);
  }

 private:
  void add_observation(const ObservationFigures& observation, const Track* track) {
    const auto scalars = figures_.scalars_of(observation);
    marks_.rejected += observation.tag.kind == Tag::ray && observation.verdict.out();
    if (observation.verdict.out()) return;
    const double per_scale = 1 / test_scale(observation);
    for (std::size_t i = 0; i < scalars.size(); ++i) {
      const ScalarFigures& scalar = scalars[i];
      const double test = tests_ ? scalar.unweighted_w(observation.weight) * per_scale : scalar.v / scalar.sigma;
      if (tests_) {
        ++tallies_.redundancies[bin_of(scalar.r, kRedundancyBins)];
        redundancy_ += scalar.r, ++scalars_;
      }
      if (std::isnan(test)) continue;
      ++tallies_.tests[bin_of(test * (0.5 / kTestRange) + 0.5, kTestBins)];
      tallies_.failed += tests_ && std::abs(test) > outcome_.outlier_test.critical;
      if (tallies_.worst.admits(std::abs(test))) add_worst(observation, track, static_cast<int>(i), std::abs(test));
    }
    if (observation.tag.kind == Tag::ray)
      add_ray(track->rays()[observation.tag.index], observation, scalars[0], scalars[1]);
  }

  // Images that are sharper than was assumed say nothing against the sigmas that were stated.
  double test_scale(const ObservationFigures& observation) const {
    return observation.tag.kind == Tag::ray ? outcome_.outlier_test.scale : item_test_scale(outcome_);
  }

  void add_worst(const ObservationFigures& observation, const Track* track, int row, double size) {
    const ObservationName name = name_observation(outcome_.problem, observation.tag, track, row);
    const ScalarFigures& scalar = figures_.scalars_of(observation)[row];
    const double factor = (estimated_ && tests_ ? test_scale(observation) : 1) / name.unit;
    tallies_.worst.add_unless_outdone(
        {size, std::string(name.type), std::string(name.id), std::string(name.to), name.component, scalar.v / name.unit,
         scalar.sigma * factor, scalar.r, scalar.mdb * factor},
        share_a_cause);
  }

  // As on a plane that faces the camera, in the middle of the image.
  void add_pixel_sizes(const PointFigures& point) {
    for (const ObservationFigures& observation : figures_.observations_of(point)) {
      if (observation.tag.kind != Tag::ray || observation.verdict.out() || !network_.flights.empty()) continue;
      const Ray& ray = point.track->rays()[observation.tag.index];
      const View& view = views_[ray.image];
      const Vector3 q = view.in_camera(point.position), ahead(0, 0, view.model->sees_behind ? -q.norm() : q.z());
      std::array<double, 2> unused{};
      ProjectionDerivatives by;
      view.model->residual(view.intrinsics, *view.sensor, ahead.data(), ray.measured.data(), unused.data(), &by);
      const double area = 1 / std::abs(by.by_q[0][0] * by.by_q[1][1] - by.by_q[0][1] * by.by_q[1][0]);
      if (std::isnormal(area)) tallies_.pixel_sizes.add(area, "");
    }
  }

  void add_marks(KnownPoints& known, const Track& track) {
    known.all_marks.add(marks_);
    if (const std::string id(track.id()); known.listed.contains(id)) known.marks[id] = marks_;
  }

  void add_ray(const Ray& ray, const ObservationFigures& observation, const ScalarFigures& x, const ScalarFigures& y) {
    ImageSums& image = tallies_.images[ray.image];
    image.squares += static_cast<float>(x.v * x.v + y.v * y.v);
    image.weighted_squares += static_cast<float>(observation.square);
    image.r += static_cast<float>(x.r + y.r);
    ++image.rays;
    marks_.add(x.v * x.v + y.v * y.v);

    const std::uint8_t code = tallies_.sensor_of_camera[network_.images[ray.image].camera];
    if (code == Tallies::kNoSensor) return;
    SensorSums& sums = tallies_.sensors[code & ~Tallies::kFromCorner];
    const bool corner = (code & Tallies::kFromCorner) != 0;
    const Sensor& sensor = *views_[ray.image].sensor;
    const double across = corner ? ray.measured[0] / sensor.width : 0.5 + 0.5 * ray.measured[0] / sums.reach[0];
    const double down = corner ? ray.measured[1] / sensor.height : 0.5 - 0.5 * ray.measured[1] / sums.reach[1];
    SensorSums::Sum& cell = sums.cells[bin_of(down, kSensorRows) * kSensorColumns + bin_of(across, kSensorColumns)];
    cell.x += x.v;
    cell.y += corner ? y.v : -y.v;
    ++cell.rays;
  }

  void add_to_map(const PointFigures& point, const Matrix3& covariance, double variance) {
    const std::array<double, 2> place = tallies_.frame.locate(point.position);
    if (!point.has_position || !on_map(place)) return void(++tallies_.off_map);
    if (!tallies_.cells.empty()) {
      MapCell& cell =
          tallies_.cells[bin_of(place[1], tallies_.rows) * tallies_.columns + bin_of(place[0], tallies_.columns)];
      ++cell.points;
      if (variance > 0) cell.log_sd += 0.5 * std::log(variance), ++cell.with_sd;
      if (scalars_ > 0) cell.r += redundancy_ / scalars_, ++cell.with_r;
    }
    if (tallies_.points % tallies_.mark_every != 0) return;
    const Eigen::Matrix<double, 2, 3> axes = tallies_.frame.axes_at(point.position);
    const Matrix3 known = zero_if_absent(covariance);
    const Eigen::Matrix2f flat = (axes * known * axes.transpose()).cast<float>();
    tallies_.marks.push_back({static_cast<float>(place[0]), static_cast<float>(place[1]), flat(0, 0), flat(0, 1),
                              flat(1, 1), static_cast<float>(variance > 0 ? std::sqrt(variance) : kAbsent),
                              static_cast<float>(scalars_ > 0 ? redundancy_ / scalars_ : kAbsent)});
  }

  // Points beyond the length of the list get a row that nobody reads.
  KnownPoint& row_of(KnownPoints& known, std::string_view point) {
    const std::string name(point);
    if (known.listed.size() < kListedKnown || known.listed.contains(name)) return known.listed[name];
    known.cut_short = true;
    return unlisted_ = KnownPoint();
  }

  void add_difference(KnownPoints& known, KnownPoint& row, int axis, double difference, double test) {
    if (std::isnan(difference)) return;
    row.difference[axis] = difference;
    row.test = std::fmax(row.test, std::abs(test));
    if (row.rejected) return;
    known.squares[axis] += difference * difference;
    ++known.counts[axis];
    known.failed += std::abs(test) > outcome_.levels.critical;
  }

  void add_check(const PointFigures& point, const Matrix3& covariance) {
    const CheckDifference check(point, covariance,
                                reported_axes(network_, point.position) * frame_.to_user(point.position).axes);
    KnownPoint& row = row_of(tallies_.check, point.track->id());
    row.place = tallies_.frame.locate(point.position);
    row.rays = point.rays;
    add_marks(tallies_.check, *point.track);
    for (int axis = 0; axis < 3; ++axis)
      add_difference(tallies_.check, row, axis, check.difference[axis], check.difference[axis] / check.sd[axis]);
  }

  void add_released(const PointFigures& point, const ReleasedPoint& released) {
    KnownPoint& row = row_of(tallies_.control, released.id);
    row = {.place = tallies_.frame.locate(point.position), .rejected = true, .rays = point.rays};
    add_marks(tallies_.control, *point.track);
    Vector3 difference = network_.globe.is_ellipsoid() ? released.difference(network_.globe, point.position)
                                                       : Vector3(point.position - Vector3(released.given.data()));
    // Geocentric differences give east, north and up only if all three are there.
    if (network_.globe.is_ellipsoid() && released.compass == 0)
      difference = reported_axes(network_, point.position) * difference;
    row.difference = {difference.x(), difference.y(), difference.z()};
  }

  void add_control(const PointFigures& point) {
    const Track& track = *point.track;
    std::array<bool, 3> fixed{};
    // The coordinates of a control file come later, as a Measurement.
    bool given = track.tied() && track.ray_count > 0 && network_.groups[track.rays()[0].group] == kMarkGroup &&
                 outcome_.problem.unknowns.places[track.object].observations > track.ray_count;
    for (int axis = 0; axis < 3; ++axis) {
      const double sigma = track.tied() ? network_.parameters_of(track.object)[axis].sigma : track.sigma(axis);
      fixed[axis] = sigma == 0;
      given |= sigma >= 0;
    }
    if (!given) return;
    KnownPoint& row = row_of(tallies_.control, track.id());
    row.place = tallies_.frame.locate(point.position);
    row.fixed = fixed;
    row.rays = point.rays;
    add_marks(tallies_.control, track);
  }

  // `axis` is that of the observation's first scalar.
  void add_control_residuals(KnownPoint& row, const ObservationFigures& observation, std::uint32_t axis) {
    const bool rejected_before = std::exchange(row.rejected, observation.verdict.out());
    for (const ScalarFigures& scalar : figures_.scalars_of(observation)) {
      add_difference(tallies_.control, row, static_cast<int>(axis++), scalar.v,
                     tests_ ? scalar.w / test_scale(observation) : kAbsent);
    }
    row.rejected |= rejected_before;
  }

  const StripFigures& figures_;
  const Outcome& outcome_;
  const Network& network_;
  const Views& views_;
  const UserFrame& frame_;
  Tallies& tallies_;
  bool tests_;
  bool estimated_;                       // The image points have no stated sigma.
  double redundancy_ = 0, scalars_ = 0;  // Of the current point.
  Reprojection marks_;                   // Likewise.
  KnownPoint unlisted_;
};

}  // namespace

double item_test_scale(const Outcome& outcome) {
  const double scale = outcome.outlier_test.scale;
  return states_image_sigma(outcome.input, outcome.options.read) ? scale : std::max(scale, 1.0);
}

void add_strip(const StripFigures& figures, std::span<const Item> items, const Outcome& outcome, const Views& views,
               const UserFrame& frame, Tallies& tallies) {
  Collector collector(figures, outcome, views, frame, tallies);
  for (const PointFigures& point : figures.points) collector.add_point(point);
  for (std::size_t i = 0; i < items.size(); ++i) collector.add_item(figures.observations[i], items[i]);
}

}  // namespace quire::report
