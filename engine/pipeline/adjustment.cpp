// The adjustment as a job: its settings, its state, and the stages up to the solution.
#include "engine/pipeline/adjustment.h"

#include <fmt/format.h>

#include "engine/formats/model_writer.h"
#include "engine/pipeline/needs.h"
#include "quire/adjust.h"

namespace quire {
namespace {

constexpr const char* kProblemTable = "problem";

const Options& checked(const Options& options) {
  check_options(options);
  if (options.max_iterations.value_or(0) < 0) throw InputError("--max-iterations must be 0 or more");
  if (!(options.loss.scale > 0 && std::isfinite(options.loss.scale)))
    throw InputError("the K of --loss must be a number greater than 0, as in huber:2");
  if (options.max_iterations == 0 && (options.snoop || options.variance_components)) {
    throw InputError(
        "--snoop and --variance-components adjust again after each round, so they cannot go with --max-iterations 0");
  }
  if (options.quality == Quality::none && (!options.outer.empty() || !options.joint.empty())) {
    throw InputError("--outer and --joint need the cofactors, so they cannot go with --quality none");
  }
  for (const std::filesystem::path& list :
       {std::filesystem::path(options.outer == "all" ? "" : options.outer), options.joint}) {
    if (!list.empty() && !std::filesystem::is_regular_file(list))
      throw InputError(list.string(), 0,
                       "there is no such file; it should list objects, one on each line, such as 'point 17'");
  }
  return options;
}

std::vector<std::string> result_names(const Input& input) {
  std::vector<std::string> names = {"summary.json", "report.html",  "report.txt", "project.toml",
                                    "points.ply",   "rotation.tpc", "joint.mtx"};
  for (const char* table : {"cameras",       "images",
                            "mounts",        "points",
                            "residuals",     "other_residuals",
                            "rejected",      "warnings",
                            "singularities", "check_points",
                            "calibration",   "correlations",
                            "components",    "variance_components",
                            "rotation",      "outer",
                            "joint_labels",  "orientations",
                            "models",        "shapes"}) {
    names.push_back(std::string(table) + ".csv");
    names.push_back(std::string(table) + ".csv.zst");
  }
  if (has_model_format(input)) names.emplace_back("model");
  return names;
}

std::vector<std::filesystem::path> all_inputs(const Input& input, const Options& options) {
  std::vector<std::filesystem::path> files = input.files;
  if (!options.joint.empty()) files.push_back(options.joint);
  if (!options.outer.empty() && options.outer != "all") files.emplace_back(options.outer);
  return files;
}

}  // namespace

Adjustment::Adjustment(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options,
                       const TestHooks& hooks)
    : options_(checked(options)),
      input_(find_input(input, options.read)),
      job_(options, out, result_names(input_), all_inputs(input_, options), hooks) {}

Fingerprint Adjustment::fingerprint() const {
  Fingerprint print;
  for (const std::filesystem::path& file : input_.files) print.add_file(file);
  const ReadOptions& read = options_.read;
  const auto listed = [](const auto& values) {
    return values ? fmt::format("{}", fmt::join(*values, " ")) : "default";
  };
  constexpr std::array kLosses = {"squared", "huber", "cauchy"};
  print.add_setting("--estimate", listed(read.estimate));
  print.add_setting("--image-sigma", fmt::format("{}", read.image_sigma.value_or(1)));
  print.add_setting("--control-sigma", listed(read.control_sigma));
  print.add_setting("--position-sigma", listed(read.position_sigma));
  print.add_setting("--check", listed(&read.check_points));
  print.add_setting("--crs", read.crs);
  print.add_setting("--lever-arm", listed(&read.lever_arm));
  print.add_setting("--method", method_name(options_.method));
  print.add_setting("--datum", options_.datum == Datum::inner ? "inner" : "minimal");
  print.add_setting("--loss", fmt::format("{}:{}", kLosses[static_cast<int>(options_.loss.kind)], options_.loss.scale));
  print.add_setting("--snoop", options_.snoop ? fmt::format("on, at alpha {}", options_.alpha) : "off");
  print.add_setting("--variance-components", options_.variance_components ? "on" : "off");
  return print;
}

void Adjustment::run_job(const std::function<void()>& body) {
  job_.enter(Job::Clock::import, "import");
  Job::Work work;
  work.fingerprint = fingerprint();
  work.save = [&](Table& table) {
    remarks_->flush();
    if (!problem_stored_) save_to(job_.pager().table(kProblemTable), problem_);
    problem_stored_ = state_.preparation.step == Preparation::Step::done;
    save_to(table, state_, problem_stored_);
  };
  work.load = [&](Table* table) {
    state_ = {};
    problem_ = {};
    problem_stored_ = false;
    if (table != nullptr) {
      load_from(*table, state_, problem_stored_);
      load_from(job_.pager().table(kProblemTable), problem_);
    }
    remarks_.emplace(job_.pager(), state_.remarks);
    system_.emplace(job_, problem_.grid, options_.method, state_.iteration.system);
  };
  work.do_without = [&](const std::string& table) { return do_without(table); };
  work.run = [&] {
    prepare();
    body();
  };
  job_.run(work);
}

bool Adjustment::do_without(const std::string& table) {
  if (ReducedSystem::owns(table)) {
    system_->reset();
    return true;
  }
  state_.output = {};
  return table == kDraftTable || table == "outer-points" || table == "detectable-errors" || table.starts_with("model_");
}

Summary Adjustment::run() {
  Summary summary;
  run_job([&] {
    if (!options_.outer.empty())
      outer_ = options_.outer == "all" ? Selection{true} : read_selection(options_.outer, problem_, job_.pager());
    if (!options_.joint.empty()) joint_ = read_selection(options_.joint, problem_, job_.pager());
    check_resources();
    solve();
    summary = write_results();
  });
  return summary;
}

void Adjustment::prepare_only(const std::function<void(Job&, const Problem&, const Remarks::State&)>& use) {
  run_job([&] { use(job_, problem_, state_.remarks); });
}

void Adjustment::prepare() {
  using Step = Preparation::Step;
  const PreparationContext context{job_, problem_, state_.preparation, *remarks_};
  const auto take = [&](Step step, Job::Clock clock, const std::function<void()>& action) {
    if (state_.preparation.step != step) return;
    job_.enter(clock, clock == Job::Clock::import ? "import" : "analysis");
    action();
    state_.preparation.step = static_cast<Step>(static_cast<int>(step) + 1);
    job_.milestone();
  };
  take(Step::read, Job::Clock::import, [&] {
    std::uint64_t bytes = 0;
    for (const std::filesystem::path& file : input_.files) bytes += std::filesystem::file_size(file);
    job_.require_disk_for_pages(2 * bytes, 0);  // Sorting takes about twice the text's size.
    read_records(context, [&](RecordSink& sink) { return read_input(input_, options_.read, sink); });
  });
  take(Step::gather, Job::Clock::import, [&] { gather_tracks(context, input_.points_file.string()); });
  take(Step::start, Job::Clock::import, [&] { start_objects(context, input_.path); });
  take(Step::link, Job::Clock::analyse, [&] { link_unknowns(context); });
  take(Step::sort, Job::Clock::analyse, [&] { sort_tracks(context); });
  take(Step::pack, Job::Clock::analyse, [&] { pack_strips(context); });
  if (problem_.counts.observations == 0)
    throw InputError(input_.path.string(), 0, "there are no observations to adjust");
}

void Adjustment::check_resources() {
  job_.choose_device(kUsualFactorisations * problem_.grid.flops);
  const int threads = job_.workers().size();
  MemoryBudget& budget = job_.budget();
  const std::size_t loaded = state_.iteration.system.right.empty() ? 0 : ReducedSystem::state_bytes(problem_.grid);
  const auto held = [&] {
    return budget.limit() - budget.available() - loaded +
           job_.backend().workspace_bytes(threads, problem_.grid.largest_page_bytes());
  };
  const auto fits = [&] {
    return held() + least_working_bytes(problem_, problem_.grid, options_.method, threads) <= budget.limit();
  };
  budget.require(0, "for this network");
  // A lower ceiling than the grid was cut for costs the factorisation in progress, but no completed iteration. Before
  // the first factorisation, a new cut for any other ceiling costs nothing.
  const bool begun =
      state_.iteration.system.phase > ReducedSystem::Phase::accumulating || !state_.iteration.history.empty();
  if (!begun || !fits()) {
    problem_.grid.cut(budget.limit(), job_.tuning());
    problem_stored_ = false;
    if (begun) system_->reset();
  }
  if (!fits()) {
    throw MachineError(fmt::format("--memory {} is too small for this network: it needs at least --memory {}",
                                   size_text(budget.limit()),
                                   size_text(least_memory(problem_, options_, held(), threads, job_.tuning()))));
  }
  const DiskNeeds disk = disk_needs(problem_, options_, budget.available());
  job_.require_disk(disk.work - std::min(disk.work, job_.pager().store().disk_bytes()),
                    state_.output.begun ? 0 : disk.results);
}

Summary adjust(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options) {
  require_result_folder(out);
  Summary summary;
  with_public_errors([&] { summary = Adjustment(input, out, options).run(); });
  return summary;
}

}  // namespace quire
