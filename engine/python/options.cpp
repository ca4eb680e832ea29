#include "engine/formats/text/option_values.h"
#include "engine/python/conversions.h"

namespace quire::python {
namespace {

/// A member keeps its default unless the option is given. A choice comes as its number.
class GivenOptions {
 public:
  explicit GivenOptions(const nb::dict& given) : given_(given) {}

  template <typename Member>
  void take(const char* name, Member& member) {
    if (!given_.contains(name)) return;
    ++taken_;
    if constexpr (std::is_enum_v<Member>) {
      member = static_cast<Member>(nb::cast<int>(given_[name]));
    } else {
      member = nb::cast<Member>(given_[name]);
    }
  }
  template <typename Value>
  std::optional<Value> value(const char* name) {
    if (!given_.contains(name)) return std::nullopt;
    Value read{};
    take(name, read);
    return read;
  }
  void require_all_taken() const {
    if (taken_ != given_.size()) throw std::logic_error("the package has an option that its engine does not read");
  }

 private:
  const nb::dict& given_;
  std::size_t taken_ = 0;
};

void take_run_options(GivenOptions& given, RunOptions& options) {
  options.guest = options.columns = true;
  if (const auto memory = given.value<std::string>("memory")) options.memory = parse_size(*memory);
  given.take("threads", options.threads);
  given.take("work", options.work);
  given.take("keep_work", options.keep_work);
  given.take("restart", options.restart);
  given.take("checkpoint_every", options.checkpoint_every);
  given.take("device", options.device);
  given.take("method", options.method);
  if (options.method == Method::iterative) options.quality = Quality::none;
  given.take("quality", options.quality);
  given.take("alpha", options.alpha);
  given.take("power", options.power);
  given.take("compress", options.compress);
  given.take("csv", options.csv);
  options.sd = given.value<SdScale>("sd");
}

void take_isis_options(GivenOptions& given, IsisOptions& options) {
  given.take("cameras", options.cameras);
  given.take("camsolve", options.camsolve);
  given.take("spsolve", options.spsolve);
  options.twist = !given.value<bool>("no_twist").value_or(false);
  given.take("camera_angles_sigma", options.camera_angles_sigma);
  given.take("spacecraft_position_sigma", options.spacecraft_position_sigma);
  given.take("measure_sigmas", options.measure_sigmas);
  given.take("dem", options.dem);
  given.take("point_radius_sigma", options.point_radius_sigma);
  given.take("hold", options.hold);
  given.take("body", options.body);
}

void take_read_options(GivenOptions& given, ReadOptions& options) {
  given.take("estimate", options.estimate);
  given.take("image_sigma", options.image_sigma);
  given.take("control", options.control);
  given.take("positions", options.positions);
  given.take("control_sigma", options.control_sigma);
  given.take("position_sigma", options.position_sigma);
  given.take("check", options.check_points);
  given.take("crs", options.crs);
  given.take("lever_arm", options.lever_arm);
  given.take("design", options.design);
  given.take("no_priors", options.no_priors);
  given.take("gnss", options.gnss);
  given.take("flight_gap", options.flight_gap);
  given.take("stations", options.stations);
  given.take("geoid", options.geoid);
  take_isis_options(given, options.isis);
}

}  // namespace

Options options_from(const nb::dict& given) {
  GivenOptions from(given);
  Options options;
  take_run_options(from, options);
  take_read_options(from, options.read);
  from.take("max_iterations", options.max_iterations);
  from.take("datum", options.datum);
  from.take("snoop", options.snoop);
  if (const auto loss = from.value<std::string>("loss")) options.loss = parse_loss(*loss);
  from.take("variance_components", options.variance_components);
  options.outer = from.value<std::filesystem::path>("outer").value_or("").string();
  from.take("joint", options.joint);
  options.ply = !from.value<bool>("no_ply").value_or(false);
  from.require_all_taken();
  return options;
}

}  // namespace quire::python
