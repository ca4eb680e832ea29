#include "engine/commands/adjust/plan.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "engine/commands/adjust/adjustment.h"
#include "engine/commands/adjust/needs.h"
#include "engine/commands/adjust/time_needs.h"
#include "engine/job/printable.h"
#include "engine/output/tables/summary_json.h"
#include "storage/machine.h"

namespace quire {
namespace {

constexpr std::size_t kNamedImages = 8;
constexpr std::uint32_t kWeakImageRays = 10;

struct Findings {
  FreeMotions motions;
  std::vector<std::string> weak_images;
  std::size_t least_memory = 0, comfortable_memory = 0;
  DiskNeeds disk;
  TimeNeeds time;
  double preparation_seconds = 0;
};

Findings examine(Job& job, Problem& problem, const Options& options) {
  Findings found;
  Summary so_far;
  job.describe(so_far);
  found.preparation_seconds = so_far.seconds.total;
  job.enter(Job::Clock::analyse, "calibration");
  job.choose_device(kUsualFactorisations * problem.grid.flops);
  const int threads = job.workers().size();
  job.budget().require(0, "for this network");
  const std::size_t held = job.budget().limit() - job.budget().available() +
                           job.backend().workspace_bytes(threads, problem.grid.largest_page_bytes());
  found.disk = disk_needs(problem, options, job.budget().available());
  found.disk.work = std::max(found.disk.work, job.peak_disk_bytes());
  found.least_memory = least_memory(problem, options, held, job);
  found.comfortable_memory = std::max(found.least_memory, held + resident_working_bytes(problem));

  const Estimate start{start_values(problem.network), 0};
  const Weighting weighting{{}, std::vector(problem.network.groups.size(), 1.0)};
  const Lineariser lineariser(job.pager(), problem, start, weighting);
  found.motions.find(job, lineariser);
  found.time = time_needs(job, lineariser, options, !found.motions.closed);
  for (std::size_t image = 0; image < problem.rays_per_image.size(); ++image) {
    if (problem.rays_per_image[image] < kWeakImageRays) found.weak_images.push_back(problem.network.images[image].id);
  }
  return found;
}

std::string plan_text(const Job& job, const Problem& problem, const Findings& found, const Remarks::State& remarks) {
  const Counts& counts = problem.counts;
  std::string text;
  const auto line = [&](std::string_view name, const std::string& value) {
    text += fmt::format("{:<14}{}\n", name, printable(value));
  };
  line("network", fmt::format("{} images, {} points, {} image points", grouped(problem.network.images.size()),
                              grouped(counts.points), grouped(counts.rays)));
  line("equations",
       fmt::format("{} observations, {} unknowns, {} of them in the reduced system", grouped(counts.observations),
                   grouped(counts.unknowns), grouped(problem.grid.unknowns())));
  const auto& components = found.motions.components;
  line("islands", components.size() > 1
                      ? fmt::format("{} parts that no free point connects", grouped(components.size()))
                      : "none: the network is in one piece");
  line("datum", found.motions.closed ? "given by the fixed and observed values"
                : components.size() == 1
                    ? fmt::format("free network, defect {}: {}", components[0].defect, components[0].describe())
                    : fmt::format("a defect of {} in all", grouped(found.motions.defect())));
  line("weak points",
       fmt::format("{} with one ray, {} with two", grouped(counts.single_ray_points), grouped(counts.two_ray_points)));
  const auto named = std::span(found.weak_images).first(std::min(found.weak_images.size(), kNamedImages));
  line("weak images", fmt::format("{} with fewer than {} points{}{}{}", grouped(found.weak_images.size()),
                                  kWeakImageRays, named.empty() ? "" : ": ", fmt::join(named, ", "),
                                  named.size() < found.weak_images.size() ? ", …" : ""));
  for (const auto& [kind, count] : remarks.kinds) line("warning", fmt::format("{} × {}", grouped(count), kind));
  line("factor",
       fmt::format("{} in {} panels, {:.2g} flops for each factorisation", size_text(problem.grid.factor_bytes()),
                   grouped(problem.grid.panels.size()), problem.grid.flops));
  line("memory", fmt::format("at least --memory {}; comfortable from --memory {}, where nothing is paged",
                             size_text(found.least_memory), size_text(found.comfortable_memory)));
  line("disk", fmt::format("up to {} of work folder, and {} of results", size_text(found.disk.work),
                           size_text(found.disk.results)));
  const TimeNeeds& time = found.time;
  line("time",
       fmt::format(
           "about {} with {} threads: {} to read and analyse, {} iterations of {}, {} for statistics and results",
           duration_text(found.preparation_seconds + time.total()), job.workers().size(),
           duration_text(found.preparation_seconds), kUsualIterations, duration_text(time.iteration),
           duration_text(time.quality + time.writing)));
  return text;
}

std::string plan_json(const Problem& problem, const Findings& found, const Remarks::State& remarks) {
  const Counts& counts = problem.counts;
  return json_text({{"images", problem.network.images.size()},
                    {"points", counts.points},
                    {"observations", counts.observations},
                    {"unknowns", counts.unknowns},
                    {"components", found.motions.components.size()},
                    {"datum_defect", found.motions.defect()},
                    {"single_ray_points", counts.single_ray_points},
                    {"two_ray_points", counts.two_ray_points},
                    {"weak_images", found.weak_images},
                    {"warning_kinds", remarks.kinds},
                    {"factor_bytes", problem.grid.factor_bytes()},
                    {"factor_entries", problem.grid.entries},
                    {"factor_flops", problem.grid.flops},
                    {"largest_front_unknowns", problem.grid.largest_front()},
                    {"least_memory_bytes", found.least_memory},
                    {"comfortable_memory_bytes", found.comfortable_memory},
                    {"work_disk_bytes", found.disk.work},
                    {"result_disk_bytes", found.disk.results},
                    {"iteration_seconds", found.time.iteration},
                    {"seconds", found.preparation_seconds + found.time.total()}});
}

}  // namespace

Plan plan(const std::filesystem::path& input, const Options& options) {
  // A plan works in a folder of its own, so that it never disturbs a job's.
  Options own = options;
  if (!own.work.empty()) own.work /= "plan";
  own.restart = true;
  own.checkpoint_every = std::numeric_limits<double>::infinity();
  Plan result;
  with_prepared_problem(input, own, [&](const AdjustmentRun& run) {
    const Findings found = examine(run.job, run.problem, own);
    const Remarks::State& remarks = run.state.remarks;
    result = {plan_text(run.job, run.problem, found, remarks), plan_json(run.problem, found, remarks)};
  });
  return result;
}

}  // namespace quire
