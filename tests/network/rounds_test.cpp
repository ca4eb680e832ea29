// What spares the rounds of snooping and variance components their factors.
#include <doctest/doctest.h>

#include <Eigen/Dense>
#include <random>

#include "engine/commands/adjust/adjustment.h"
#include "engine/commands/adjust/state.h"
#include "engine/statistics/neighbourhoods.h"
#include "engine/statistics/variance_components.h"
#include "quire/error.h"
#include "tests/support/results.h"

namespace quire::test {
namespace {

TestHooks with_quick_rounds() {
  TestHooks hooks;
  hooks.tuning.least_gradient_flops = 0;
  return hooks;
}

struct Snooped {
  Snooped(const std::filesystem::path& in, const std::filesystem::path& out, const TestHooks& hooks) {
    Options options = with_snooping();
    options.on_message = [&](std::string_view text, bool /*important*/) {
      if (text.starts_with("round ")) ++(text.ends_with("by the last inverse") ? quick_rounds : full_rounds);
    };
    summary = run_adjustment(in, out, options, hooks);
    for (const auto& [name, row] : read_csv_by(out / "rejected.csv", {"type", "id", "to", "action"}))
      rejected.push_back(name);
  }

  Summary summary;
  std::vector<std::string> rejected;
  int quick_rounds = 0, full_rounds = 0;
};

TEST_CASE("rounds by the last inverse reject what rounds with their own do, also across a stop") {
  const Scratch folder(Scratch::Place::memory);
  SimulateOptions scene{.images = 24, .points = 1200};
  scene.blunders = 0.03;
  SUBCASE("with control") {}
  SUBCASE("free") { scene.datum = "free"; }
  simulate(scene, folder / "in");
  const Snooped exact(folder / "in", folder / "exact", {}), quick(folder / "in", folder / "quick", with_quick_rounds());
  CHECK(exact.quick_rounds == 0);
  CHECK(quick.quick_rounds > 0);
  CHECK(quick.full_rounds < exact.full_rounds);
  CHECK((quick.rejected == exact.rejected));
  CHECK(quick.summary.vtpv == doctest::Approx(exact.summary.vtpv).epsilon(1e-8));
  CHECK(quick.summary.self_check_passed);

  // Stopped in every step and every test from the first round on, and continued each time.
  Options stopping = with_snooping();
  stopping.threads = 1;
  bool in_rounds = false;
  int polls = 0, stops = 0;
  stopping.on_progress = [&](const Progress& progress) {
    in_rounds |= progress.task == "testing";
    polls += progress.task == "testing" || progress.task == "updating points";
  };
  stopping.cancelled = [&] { return in_rounds && polls > 0 && stops < 12; };
  for (;; polls = 0, ++stops) {
    try {
      run_adjustment(folder / "in", folder / "stopped", stopping, with_quick_rounds());
      break;
    } catch (const Cancelled&) {
      continue;
    }
  }
  CHECK(stops > 4);
  CHECK((tables_in(folder / "stopped") == tables_in(folder / "quick")));
}

TEST_CASE("on real matches, rounds by the last inverse cut as much off the tails" *
          doctest::skip(no_data("colmap/nerfstudio"))) {
  const Scratch folder(Scratch::Place::memory);
  const std::filesystem::path in = data_folder() / "colmap/nerfstudio";
  const Snooped exact(in, folder / "exact", {}), quick(in, folder / "quick", with_quick_rounds());
  CHECK(quick.quick_rounds > 0);
  CHECK(quick.summary.sigma0.value() == doctest::Approx(exact.summary.sigma0.value()).scale(0).epsilon(0.01));
}

TEST_CASE(
    "a round by the last inverse takes no ray of a weak image back, and is undone with the round whose inverse it "
    "used") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.images = 8, .points = 30}, folder / "in");
  Options options = with_snooping();
  options.work = folder / "work";
  with_prepared_problem(folder / "in", options, [](const AdjustmentRun& run) {
    Snooper::State state;
    const auto decide = [&](bool quick, std::uint32_t ray, Verdict::State verdict) {
      state.suspects = {};
      PagedList<Suspect> suspects(run.job.pager().table("suspects"), state.suspects);
      suspects.add({0, ray, 1, kNoSuspectObjects, 0, 9, 0.5, verdict, false});
      suspects.flush();
      return Snooper(run.job.pager(), run.problem, state, quick).decide(3.29, quick ? 0 : 7);
    };
    CHECK(decide(false, 0, Verdict::rejected) == 1);
    CHECK(decide(true, 0, Verdict::in_use) == 0);
    CHECK(decide(true, 5, Verdict::rejected) == 1);
    CHECK((state.round == 2 && state.rejected.rows == 4));
    CHECK_FALSE(Snooper(run.job.pager(), run.problem, state).undo_if_harmful(7));
    while (Snooper(run.job.pager(), run.problem, state).undo_if_harmful(8)) continue;
    CHECK(state.rejected.rows == 0);
  });
}

TEST_CASE("two rays that the datum cannot both lose do not hold up the other rejections") {
  const Scratch folder(Scratch::Place::memory);
  SimulateOptions scene{.seed = 3, .images = 40, .points = 2000};
  scene.blunders = 0.02;
  simulate(scene, folder / "in");
  const auto points = read_csv(folder / "in/points.csv");
  write_file(folder / "in/points.csv", "point,x,y,z,sigma_x,sigma_y,sigma_z\n");
  int control = 0;
  for (CsvRecord point : points) {
    if (!point.at("sigma_x").empty()) {
      point["sigma_x"] = point["sigma_y"] = point["sigma_z"] = "0";
      if (++control % 2 == 0) add_to(point, control == 2 ? "z" : "x", control == 2 ? 0.36 : 0.15);
    }
    append_row(folder / "in/points.csv", point);
  }
  const Snooped snooped(folder / "in", folder / "out", {});
  CHECK(snooped.full_rounds < 10);  // One at a time, they take 48.
  CHECK((snooped.summary.verdict == Severity::amber && snooped.summary.datum_defect == 0));
}

TEST_CASE("a wrong position does not take the attitude of its image along") {
  const Scratch folder(Scratch::Place::memory);
  simulate({.kind = "vesta", .images = 400}, folder / "in");
  auto images = read_csv(folder / "in/images.csv");
  std::string header = read_file(folder / "in/images.csv");
  write_file(folder / "in/images.csv", header.substr(0, header.find('\n') + 1));
  for (std::size_t i = 0; i < images.size(); ++i) {
    if (i % 20 == 0) add_to(images[i], "x", 10 * images[i]("sigma_x"));
    append_row(folder / "in/images.csv", images[i]);
  }
  run_adjustment(folder / "in", folder / "out", with_snooping());
  int of_poses = 0;
  for (const CsvRecord& row : read_csv(folder / "out/rejected.csv")) {
    if (row.at("type") == "image") continue;
    ++of_poses;
    CHECK(row("test") > 3.25);
  }
  CHECK(of_poses >= 18);
}

TEST_CASE("positions wait for the angles of their image, but not for others that share their flight's shift") {
  Problem problem;
  problem.network.images.resize(2);
  for (const ObjectKind kind : {ObjectKind::pose, ObjectKind::pose, ObjectKind::gnss_bias}) {
    problem.network.objects.push_back({.kind = kind});
    Unknowns::Place& place = problem.unknowns.places.emplace_back();
    place.count = 6, place.observations = 2000;
  }
  const auto suspect = [](std::uint32_t pose, std::uint32_t shift, float test) {
    return Suspect{0, 0, 1, {pose, shift, kNone, kNone}, kNone, test, 0.5, Verdict::rejected, false};
  };
  std::array suspects = {suspect(0, 2, 9), suspect(1, 2, 7), suspect(1, kNone, 6)};
  MemoryBudget budget(std::size_t{64} << 30);
  Neighbourhoods neighbourhoods(problem, budget);
  for (std::size_t i = 0; i < suspects.size(); ++i) neighbourhoods.enter(suspects[i], i + 1);
  for (std::size_t i = 0; i < suspects.size(); ++i)
    CHECK(neighbourhoods.stands_alone(suspects[i], i + 1, 3.29) == (i < 2));
}

// Three groups observe a chain of values: each alone, with half of the next, and less the next.
std::vector<GroupSums> sums_of_chain(const Eigen::MatrixXd& observed, std::span<const double> sigmas) {
  const Eigen::Index size = observed.rows();
  std::vector<Eigen::MatrixXd> designs(3, Eigen::MatrixXd::Identity(size, size));
  designs[1].diagonal(1).setConstant(0.5);
  designs[2].diagonal(1).setConstant(-1);
  Eigen::MatrixXd normal = Eigen::MatrixXd::Zero(size, size);
  Eigen::VectorXd right = Eigen::VectorXd::Zero(size);
  for (int group = 0; group < 3; ++group) {
    designs[group] /= sigmas[group];
    normal += designs[group].transpose() * designs[group];
    right += designs[group].transpose() * observed.col(group) / sigmas[group];
  }
  const Eigen::MatrixXd inverse = normal.inverse();
  std::vector<GroupSums> sums(3);
  for (int group = 0; group < 3; ++group) {
    sums[group].vtpv = (designs[group] * (inverse * right) - observed.col(group) / sigmas[group]).squaredNorm();
    sums[group].redundancy = static_cast<double>(size) - (designs[group] * inverse).cwiseProduct(designs[group]).sum();
  }
  return sums;
}

TEST_CASE("extrapolated variance components reach Förstner's own limit in far fewer rounds") {
  std::mt19937 random(3);
  std::normal_distribution<double> noise;
  const Eigen::MatrixXd observed =
      Eigen::MatrixXd::NullaryExpr(120, 3, [&] { return noise(random); }) * Eigen::Vector3d(0.5, 0.9, 3).asDiagonal();
  const auto settle = [&](bool remembering) {
    std::vector<double> sigmas(3, 1.0);
    VarianceHistory history;
    for (int round = 1;; ++round) {
      const std::vector<GroupSums> sums = sums_of_chain(observed, sigmas);
      const auto is_settled = [](const GroupSums& group) { return std::abs(group.sigma0() - 1) < 1e-6; };
      if (std::ranges::all_of(sums, is_settled) || round == 500) return std::pair(round, sigmas);
      if (!remembering) history = {};
      update_sigma_factors(sums, sigmas, history);
    }
  };
  const auto [plain_rounds, plain] = settle(false);
  const auto [rounds, sigmas] = settle(true);
  CHECK(plain_rounds < 500);
  CHECK(3 * rounds < plain_rounds);
  for (int group = 0; group < 3; ++group) CHECK(sigmas[group] == doctest::Approx(plain[group]).epsilon(1e-4));
}

}  // namespace
}  // namespace quire::test
