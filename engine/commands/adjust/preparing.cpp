// From the input to a Problem.
#include "engine/commands/adjust/stages.h"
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
  class Releaser : public RecordSink {
   public:
    Releaser(RecordSink& sink, std::span<const ReleasedPoint> released) : sink_(sink), released_(released) {}

    void add(const PointRecord& given) override {
      PointRecord point = given;
      for (const ReleasedPoint& released : released_) {
        if (released.id != point.id) continue;
        for (int axis = 0; axis < 3; ++axis) point.position[axis] = {released.start[axis]};
      }
      sink_.add(point);
    }
    void add(const RayRecord& ray) override { sink_.add(ray); }
    void warn(const Warning& warning) override { sink_.warn(warning); }
    void leave_out(const Warning& ray) override { sink_.leave_out(ray); }
    void make_room(std::size_t bytes) override { sink_.make_room(bytes); }
    const Workers* workers() const override { return sink_.workers(); }
    void expect(std::size_t bytes) override { sink_.expect(bytes); }

   private:
    RecordSink& sink_;
    std::span<const ReleasedPoint> released_;
  };

  const RecordSource& source_;
  std::span<const ReleasedPoint> released_;
};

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
  const PreparationContext context{run.job, run.problem, run.state.preparation, run.remarks};
  const auto take = [&](Step step, Job::Clock clock, const std::function<void()>& action) {
    if (run.state.preparation.step != step) return;
    run.job.enter(clock, clock == Job::Clock::import ? "import" : "analysis");
    action();
    run.state.preparation.step = static_cast<Step>(static_cast<int>(step) + 1);
    run.job.milestone();
  };
  take(Step::read, Job::Clock::import, [&] {
    const FileSource source(run.input, run.options.read);
    run.job.require_disk_for_pages(2 * source.bytes(), 0);  // Sorting takes about twice the text's size.
    read_records(context, ReleasingSource(source, run.state.checks.released));
  });
  take(Step::gather, Job::Clock::import, [&] { gather_tracks(context, run.input.points_file.string()); });
  take(Step::start, Job::Clock::import, [&] { start_objects(context, run.input.path); });
  take(Step::link, Job::Clock::analyse, [&] { link_unknowns(context); });
  take(Step::sort, Job::Clock::analyse, [&] { sort_tracks(context); });
  take(Step::pack, Job::Clock::analyse, [&] { pack_strips(context); });
  if (run.problem.counts.observations == 0)
    throw InputError(run.input.path.string(), 0, "there are no observations to adjust");
}

}  // namespace quire
