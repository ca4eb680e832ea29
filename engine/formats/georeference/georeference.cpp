#include "engine/formats/georeference/georeference.h"

#include <fmt/format.h>

#include "engine/formats/georeference/georeferencer.h"
#include "engine/formats/georeference/gnss.h"
#include "engine/formats/text/words.h"
#include "engine/model/measurement_type.h"
#include "quire/error.h"

namespace quire {
namespace {

[[noreturn]] void refuse_own_datum(const std::string& what) {
  throw InputError(fmt::format(
      "--control and --positions move a free model, but the input has {}; use the project's tables or these options",
      what));
}

void require_free_model(const Network& network) {
  if (network.body != kNone) refuse_own_datum("a rotating body");
  for (const Measurement& measurement : network.measurements) {
    const std::string_view type = measurement_types()[measurement.type].name;
    if (type != "distance") refuse_own_datum(fmt::format("observations of the type {}", type));
  }
  for (const Image& image : network.images) {
    for (const Parameter& parameter : network.parameters_of(image.pose)) {
      if (parameter.sigma >= 0) refuse_own_datum("sigmas for image " + in_quotes(image.id));
    }
  }
}

/// The first reading drops everything.
class PointDropper : public RecordSink {
 public:
  explicit PointDropper(RecordSink& sink) : sink_(sink) {}

  void add(const PointRecord& point) override {
    const auto& [x, y, z] = point.position;
    if (x.sigma >= 0 || y.sigma >= 0 || z.sigma >= 0 || point.role == PointRole::check) {
      refuse_own_datum("the control or check point " + in_quotes(point.id));
    }
  }
  void add(const RayRecord& /*ray*/) override {}
  void warn(const Warning& /*warning*/) override {}
  void make_room(std::size_t bytes) override { sink_.make_room(bytes); }
  const Workers* workers() const override { return sink_.workers(); }
  void expect(std::size_t bytes) override { sink_.expect(bytes); }
  Pager* pager() const override { return sink_.pager(); }

 private:
  RecordSink& sink_;
};

/// The second reading moves the points, and notes the labels of control that the model uses as ids.
class PointMover : public ForwardingSink {
 public:
  PointMover(Georeferencer& georeferencer, RecordSink& sink) : ForwardingSink(sink), georeferencer_(georeferencer) {}

  void add(const PointRecord& point) override {
    georeferencer_.note_id(point.id);
    const auto& [x, y, z] = point.position;
    const Vector3 moved = georeferencer_.similarity(0)({x.value, y.value, z.value});
    next_.add(PointRecord{point.id, {{{moved.x()}, {moved.y()}, {moved.z()}}}, PointRole::tie, point.line});
  }
  void add(const RayRecord& ray) override {
    georeferencer_.note_id(ray.point);
    next_.add(ray);
  }

 private:
  Georeferencer& georeferencer_;
};

Georeferencer fit_first_reading(const Network& model, const ReadOptions& options, RecordSink& sink) {
  require_free_model(model);
  KnownPoints control, positions;
  if (!options.control.empty()) control = read_control(options, model, sink);
  if (!options.positions.empty()) {
    sink.make_room(model.images.size() * 3 * sizeof(KnownPoint));
    positions = read_positions(options, control.system, model, sink);
  }
  return {model, {}, std::move(control), std::move(positions), options, sink};
}

}  // namespace

void check_georeference_options(const ReadOptions& options, bool has_own_priors) {
  for (const auto& sigmas : {options.control_sigma, options.position_sigma}) {
    for (const double sigma : sigmas.value_or(std::array{1.0, 1.0})) {
      if (!(sigma >= 1e-9 && sigma <= 1e9))
        throw InputError("--control-sigma and --position-sigma must be greater than 0");
    }
  }
  if (!Vector3(options.lever_arm.data()).allFinite()) throw InputError("--lever-arm must be three numbers");
  const GnssTerms terms(options);
  if (options.flight_gap && !(*options.flight_gap > 0 && (terms.by_flight() || terms.time_offset)))
    throw InputError("--flight-gap takes seconds above 0, and goes with --gnss shift, drift or time-offset");
  if (has_own_priors) {
    if (options.positions.empty() && !options.crs.empty()) throw InputError("--crs needs --positions");
    return;
  }
  if (options.no_priors) throw InputError("--no-priors is for an OpenSfM folder, and this input is none");
  if (options.control.empty() && (options.control_sigma || !options.check_points.empty())) {
    throw InputError("--control-sigma and --check need --control");
  }
  if (options.positions.empty() && (has_position_options(options) || !options.crs.empty())) {
    throw InputError("--gnss, --position-sigma, --crs and --lever-arm need --positions");
  }
}

Network read_georeferenced(const std::function<Network(RecordSink&)>& read, const ReadOptions& options,
                           RecordSink& sink) {
  PointDropper dropper(sink);
  Georeferencer georeferencer = fit_first_reading(read(dropper), options, sink);
  PointMover mover(georeferencer, sink);
  Network network = read(mover);
  georeferencer.finish(network);
  return network;
}

}  // namespace quire
