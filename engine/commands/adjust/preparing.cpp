// From the input to a Problem.
#include "engine/commands/adjust/stages.h"
#include "engine/formats/georeference/geoid.h"
#include "engine/formats/isis/dem.h"
#include "quire/error.h"

namespace quire {
namespace {

// A source without the known coordinates of some points.
class ReleasingSource : public RecordSource {
 public:
  ReleasingSource(const RecordSource& source, std::span<const ReleasedPoint> released)
      : source_(source), released_(released) {}

  Network read(RecordSink& sink) const override {
    Releaser releaser(sink, released_);
    return source_.read(released_.empty() ? sink : releaser);
  }
  std::uint64_t bytes() const override { return source_.bytes(); }

 private:
  class Releaser : public ForwardingSink {
   public:
    Releaser(RecordSink& sink, std::span<const ReleasedPoint> released) : ForwardingSink(sink), released_(released) {}

    using ForwardingSink::add;
    void add(const PointRecord& given) override {
      PointRecord point = given;
      for (const ReleasedPoint& released : released_) {
        if (released.id != point.id) continue;
        for (int axis = 0; axis < 3; ++axis) point.position[axis] = {released.start[axis]};
      }
      next_.add(point);
    }

   private:
    std::span<const ReleasedPoint> released_;
  };

  const RecordSource& source_;
  std::span<const ReleasedPoint> released_;
};

Ground ground_of(const AdjustmentRun& run) {
  const IsisOptions& options = run.options.read.isis;
  Ground ground{{}, options.point_radius_sigma.value_or(kAbsent)};
  if (options.dem.empty()) return ground;
  const auto dem = std::make_shared<Dem>(options.dem, run.problem.network.globe, run.job.budget());
  ground.radius = [dem](const Vector3& direction) { return dem->radius(direction); };
  return ground;
}

}  // namespace

void discard_problem(const AdjustmentRun& run) {
  run.job.notice("point '" + run.state.checks.released.back().id +
                 "' is no longer held fixed; preparing the network again");
  run.system.reset();
  Pager& pager = run.job.pager();
  for (Table* table : {&strip_table(pager), &verdict_table(pager)}) table->clear();
  for (const int generation : {0, 1, 2}) value_table(pager, generation).clear();
  AdjustmentState fresh;
  fresh.iteration.history = std::move(run.state.iteration.history);
  fresh.iteration.vtpv_start = run.state.iteration.vtpv_start;
  fresh.checks.released = std::move(run.state.checks.released);
  run.state = std::move(fresh);
}

void prepare(const AdjustmentRun& run) {
  using Step = Preparation::Step;
  const PreparationContext context{run.job,
                                   run.problem,
                                   run.state.preparation,
                                   run.remarks,
                                   run.options.read.isis.point_radius_sigma.has_value(),
                                   [&](Network& network) { set_geoid(run.options.read.geoid, network); }};
  const auto take = [&](Step step, Job::Clock clock, const std::function<void()>& action) {
    if (run.state.preparation.step != step) return;
    run.job.enter(clock, clock == Job::Clock::import ? "import" : "analysis");
    action();
    run.state.preparation.step = static_cast<Step>(static_cast<int>(step) + 1);
    run.job.milestone();
  };
  take(Step::read, Job::Clock::import, [&] {
    const bool design = run.options.read.design;
    if (design && run.reweights())
      throw InputError("--snoop and --variance-components need residuals, so they cannot go with --design");
    const FileSource source(run.input, run.options.read);
    run.job.require_disk_for_pages(2 * source.bytes(), 0);  // Sorting takes about twice the text's size.
    read_records(context, ReleasingSource(source, run.state.checks.released));
    if (design && !run.problem.network.images.empty()) {
      throw InputError(run.input.path.string(), 0,
                       "--design plans survey observations, and this input has images; give error-free image points, "
                       "and use --sd apriori");
    }
  });
  take(Step::gather, Job::Clock::import, [&] { gather_tracks(context, run.input.points_file.string()); });
  take(Step::start, Job::Clock::import, [&] { start_objects(context, run.input.path); });
  take(Step::link, Job::Clock::analyse, [&] { link_unknowns(context); });
  take(Step::sort, Job::Clock::analyse, [&] { sort_tracks(context, ground_of(run)); });
  take(Step::pack, Job::Clock::analyse, [&] { pack_strips(context); });
  if (run.problem.counts.observations == 0)
    throw InputError(run.input.path.string(), 0, "there are no observations to adjust");
}

}  // namespace quire
