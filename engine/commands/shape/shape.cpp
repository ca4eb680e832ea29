#include "engine/commands/shape/shape.h"

#include <fmt/format.h>

#include "engine/commands/shape/coverage.h"
#include "engine/commands/shape/harmonic_equations.h"
#include "engine/commands/shape/shape_results.h"
#include "engine/commands/solve/publish.h"
#include "engine/formats/text/byte_source.h"
#include "engine/output/tables/drafts.h"
#include "quire/error.h"

namespace quire::shape {
namespace {

struct ResidualProgress {
  std::uint64_t next = 0;
  PointTallies tallies;

  void fields(auto& visit) { visit(next, tallies); }
};

struct ShapeState {
  PointImport points;
  bool analysed = false;
  int degree = 0;
  double start_radius = 0;
  std::uint32_t strip_rows = 0;
  Grid grid;
  std::optional<FittedEllipsoid> ellipsoid;
  ReducedSystem::State system;

  void fields(auto& visit) { visit(points, analysed, degree, start_radius, strip_rows, grid, ellipsoid, system); }
};

std::vector<std::string> shape_result_names() {
  std::vector<std::string> names = linear_result_names({"coefficients", "shape", "gaps", "residuals"});
  names.emplace_back("shape.ply");
  return names;
}

class ShapeJob : public CommandJob<ShapeState, ResidualProgress> {
 public:
  ShapeJob(const std::filesystem::path& input, const std::filesystem::path& out, const ShapeOptions& options,
           const TestHooks& hooks)
      : CommandJob(options, out, shape_result_names(), {&input, 1}, hooks), input_(input), options_(options) {}

 private:
  void compute() override {
    import_points(job_, input_, options_.equal_weights, state_.points);
    if (!state_.analysed) prepare();
    job_.choose_device(3 * state_.grid.flops);
    job_.enter(Job::Clock::iterate, "harmonics");
    const Harmonics harmonics(state_.degree);
    system_->solve(
        HarmonicEquations(job_.pager(), state_.points, harmonics, state_.grid, state_.strip_rows, state_.start_radius),
        0);
    job_.enter(Job::Clock::quality, "statistics");
    job_.milestone();
    if (options_.quality != Quality::none) system_->invert();
  }

  Publication write() override {
    const Harmonics harmonics(state_.degree);
    std::vector<double> coefficients(system_->solution().begin(), system_->solution().end());
    coefficients[0] += state_.start_radius;
    job_.enter(Job::Clock::write, "results");
    write_residuals(harmonics, coefficients);
    return write_shape_results(job_, {input_, state_.points, state_.ellipsoid, harmonics, coefficients, state_.grid,
                                      *system_, writing_.progress.tallies});
  }

  Fingerprint fingerprint() const override {
    Fingerprint print;
    print.add_file(input_);
    print.add_setting("--degree", options_.degree ? std::to_string(*options_.degree) : "default");
    print.add_setting("--equal-weights", options_.equal_weights ? "on" : "off");
    print.add_setting("--method", method_name(options_.method));
    return print;
  }
  std::string output_settings() const override { return options_.compress ? "compressed" : "plain"; }
  void attach(bool /*stored*/) override { system_.emplace(job_, state_.grid, options_.method, state_.system); }
  bool recompute(const std::string& table) override {
    if (ReducedSystem::owns(table)) system_->reset();
    return ReducedSystem::owns(table);
  }

  int choose_degree() const {
    const std::uint64_t count = state_.points.count();
    const auto highest_for = [](std::uint64_t coefficients) { return static_cast<int>(std::sqrt(coefficients)) - 1; };
    if (count == 0) throw InputError(input_.string(), 0, "there is no point with x, y and z");
    const int degree = options_.degree.value_or(std::clamp(highest_for(count / 20), 0, 30));
    if (coefficient_count(degree) <= count) return degree;
    throw InputError(
        input_.string(), 0,
        fmt::format("degree {} has {} coefficients, and there are only {} points; choose --degree {} or less", degree,
                    coefficient_count(degree), count, highest_for(count)));
  }

  void prepare() {
    job_.enter(Job::Clock::analyse, "analysis");
    state_.degree = choose_degree();
    const std::size_t unknowns = coefficient_count(state_.degree);
    const std::uint64_t pages = 12 * unknowns * unknowns;
    job_.require_disk_for_pages(pages, 90 * state_.points.count());
    state_.grid = dense_grid(unknowns, job_.budget(), job_.tuning());
    state_.strip_rows = rows_per_strip(unknowns, job_.budget().limit(), job_.tuning());
    state_.ellipsoid = fit_ellipsoid(job_, {job_.pager(), state_.points});
    SurfacePoints points(job_.pager(), state_.points);
    double sum = 0;
    for (std::uint64_t i = 0; i < points.size(); ++i) sum += points[i].position.norm();
    state_.start_radius = sum / static_cast<double>(points.size());
    state_.analysed = true;
  }

  static std::vector<double> model_radii(const Harmonics& harmonics, std::span<const double> coefficients,
                                         std::span<const Vector3> directions, std::vector<double>& values) {
    const std::size_t count = directions.size();
    harmonics.evaluate(directions, std::vector(count, 1.0), values.data());
    std::vector<double> radii(count);
    for (std::size_t k = coefficients.size(); k-- > 0;) {
#pragma omp simd
      for (std::size_t i = 0; i < count; ++i) radii[i] += coefficients[k] * values[k * count + i];
    }
    return radii;
  }

  void write_residuals(const Harmonics& harmonics, std::span<const double> coefficients) {
    constexpr std::uint64_t kTogether = 16;
    ResidualProgress& output = writing_.progress;
    const Coverage coverage(state_.degree);
    output.tallies.occupied.resize(coverage.cells());
    Drafts drafts(job_.results().draft(), options_, writing_.drafts);
    DraftFile& file = drafts.open("residuals.csv", "point,latitude,longitude,radius,sigma,v\n", true);
    std::string text;
    const BeforeCheckpoint mark(job_, [&] {
      file.append_text(std::exchange(text, {}));
      drafts.mark();
    });
    job_.budget().make_room(sizeof(double) * kTogether * harmonics.size(), "for this degree");
    SurfacePoints points(job_.pager(), state_.points);
    std::vector<double> values(kTogether * harmonics.size()), radii;
    std::vector<Vector3> directions;
    const auto write = [&](const std::string& id) {
      if (output.next % kTogether == 0) {
        directions.resize(std::min(kTogether, points.size() - output.next));
        for (std::size_t i = 0; i < directions.size(); ++i)
          directions[i] = points[output.next + i].position.normalized();
        radii = model_radii(harmonics, coefficients, directions, values);
      }
      const SurfacePoint point = points[output.next];
      const double v = radii[output.next % kTogether] - point.position.norm();
      const std::array<double, 2> angles = degrees_of(point.position);
      Row(text).id(id).figure(angles[0]).figure(angles[1]).value(point.position.norm()).figure(point.sigma).figure(v);
      if (text.size() > 256 * kKiB) file.append_text(std::exchange(text, {}));
      output.tallies.occupied[coverage.cell_of(point.position)] = 1;
      tally(point, v);
    };
    if (output.next < points.size())
      scan_list<std::string>(job_, job_.pager().table(kPointIdList), state_.points.ids, output.next, "residuals.csv",
                             write);
    output.next = points.size();
    file.append_text(std::move(text));
    drafts.mark();
    drafts.close();
  }

  void tally(const SurfacePoint& point, double v) {
    PointTallies& sums = writing_.progress.tallies;
    const double weight = 1 / (point.sigma * point.sigma);
    const double radius = point.position.norm();
    sums.vtpv += weight * v * v;
    sums.vtpv_start += weight * (radius - state_.start_radius) * (radius - state_.start_radius);
    sums.weights += weight;
    sums.squares += v * v;
    sums.largest = std::max(sums.largest, std::abs(v));
    for (int axis = 0; axis < 3; ++axis) {
      sums.positions[axis] += point.position[axis];
      sums.directions[axis] += point.position[axis] / radius;
    }
  }

  const std::filesystem::path& input_;
  const ShapeOptions& options_;
  std::optional<ReducedSystem> system_;
};

}  // namespace
}  // namespace quire::shape

namespace quire {

Summary fit_shape(const std::filesystem::path& points, const std::filesystem::path& out, const ShapeOptions& options,
                  const TestHooks& hooks) {
  if (options.degree && (*options.degree < 0 || *options.degree > shape::kHighestDegree))
    throw InputError(fmt::format("--degree is {}; it must be from 0 to {}", *options.degree, shape::kHighestDegree));
  refuse_iterative(options);
  refuse_pipe(points);
  if (!std::filesystem::is_regular_file(points))
    throw InputError(points.string(), 0,
                     "there is no such file; give a table with x, y and z, such as an adjustment's points.csv");
  return run_command<shape::ShapeJob>(points, out, options, hooks);
}

}  // namespace quire
