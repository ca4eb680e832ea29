// Runs Ceres on an uncompressed BAL file and prints one line of JSON.
//
//   ceres_bal FILE THREADS dense|sparse|iterative MAX_ITERATIONS [GOAL_VTPV MAX_SECONDS]
//
// Levenberg-Marquardt with Ceres's default tolerances, fixed-size automatic derivatives and a Schur solver, which is
// told to eliminate the points first. The iterative one has the preconditioner SCHUR_JACOBI. The file is parsed with
// from_chars, so that reading costs Ceres little. The trace's times are Ceres's own, from the call of Solve.
#include <ceres/ceres.h>
#include <ceres/rotation.h>
#include <sys/resource.h>

#include <charconv>
#include <chrono>
#include <cstdio>
#include <deque>
#include <fstream>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace {

constexpr int kCameraSize = 9;  // Rotation vector, translation, f, k1, k2.

struct ImagePoint {
  std::size_t camera = 0;
  std::size_t point = 0;
  double measured[2] = {};

  template <typename T>
  bool operator()(const T* pose_and_lens, const T* position, T* residual) const {
    T q[3];
    ceres::AngleAxisRotatePoint(pose_and_lens, position, q);
    const T inverse_depth = -1.0 / (q[2] + pose_and_lens[5]);
    const T x = (q[0] + pose_and_lens[3]) * inverse_depth;
    const T y = (q[1] + pose_and_lens[4]) * inverse_depth;
    const T r2 = x * x + y * y;
    const T scale = pose_and_lens[6] * (1.0 + r2 * (pose_and_lens[7] + r2 * pose_and_lens[8]));
    residual[0] = scale * x - measured[0];
    residual[1] = scale * y - measured[1];
    return true;
  }
};

template <typename T>
T parse_number(const std::string& word) {
  T value{};
  const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), value);
  if (error != std::errc() || end != word.data() + word.size()) throw std::runtime_error("not a number: " + word);
  return value;
}

struct BalFile {
  std::vector<ImagePoint> image_points;
  std::vector<double> cameras;
  std::vector<double> points;

  explicit BalFile(const std::string& path) {
    std::ifstream file(path);
    std::string word;
    const auto next = [&]() -> const std::string& {
      if (!(file >> word)) throw std::runtime_error(path + " is missing or ends early");
      return word;
    };
    cameras.resize(kCameraSize * parse_number<std::size_t>(next()));
    points.resize(3 * parse_number<std::size_t>(next()));
    image_points.resize(parse_number<std::size_t>(next()));
    for (ImagePoint& each : image_points) {
      each.camera = parse_number<std::size_t>(next());
      each.point = parse_number<std::size_t>(next());
      for (double& value : each.measured) value = parse_number<double>(next());
      if (each.camera >= cameras.size() / kCameraSize || each.point >= points.size() / 3) {
        throw std::runtime_error(path + " has an index beyond its header's counts");
      }
    }
    for (double& value : cameras) value = parse_number<double>(next());
    for (double& value : points) value = parse_number<double>(next());
  }
};

ceres::Solver::Summary solve(BalFile& bal, ceres::Solver::Options options) {
  using Cost = ceres::AutoDiffCostFunction<ImagePoint, 2, kCameraSize, 3>;
  std::deque<Cost> costs;
  ceres::Problem::Options problem_options;
  problem_options.cost_function_ownership = ceres::DO_NOT_TAKE_OWNERSHIP;
  problem_options.disable_all_safety_checks = true;
  ceres::Problem problem(problem_options);
  for (ImagePoint& each : bal.image_points) {
    problem.AddResidualBlock(&costs.emplace_back(&each, ceres::DO_NOT_TAKE_OWNERSHIP), nullptr,
                             &bal.cameras[kCameraSize * each.camera], &bal.points[3 * each.point]);
  }
  options.linear_solver_ordering = std::make_shared<ceres::ParameterBlockOrdering>();
  const auto order = [&](std::vector<double>& values, std::size_t size, int group) {
    for (std::size_t at = 0; at < values.size(); at += size) {
      if (problem.HasParameterBlock(&values[at])) options.linear_solver_ordering->AddElementToGroup(&values[at], group);
    }
  };
  order(bal.points, 3, 0);
  order(bal.cameras, kCameraSize, 1);
  ceres::Solver::Summary summary;
  ceres::Solve(options, &problem, &summary);
  if (!summary.IsSolutionUsable()) throw std::runtime_error(summary.message);
  return summary;
}

struct Goal : ceres::IterationCallback {
  ceres::CallbackReturnType operator()(const ceres::IterationSummary& step) override {
    return step.step_is_successful && 2 * step.cost <= vtpv ? ceres::SOLVER_TERMINATE_SUCCESSFULLY
                                                            : ceres::SOLVER_CONTINUE;
  }
  double vtpv = 0;
};

void run(const std::vector<std::string>& arguments) {
  const std::map<std::string, ceres::LinearSolverType> solvers = {
      {"dense", ceres::DENSE_SCHUR}, {"sparse", ceres::SPARSE_SCHUR}, {"iterative", ceres::ITERATIVE_SCHUR}};
  if ((arguments.size() != 4 && arguments.size() != 6) || !solvers.contains(arguments[2]))
    throw std::runtime_error(
        "usage: ceres_bal FILE THREADS dense|sparse|iterative MAX_ITERATIONS [GOAL_VTPV MAX_SECONDS]");
  const auto start = std::chrono::steady_clock::now();
  ceres::Solver::Options options;
  options.num_threads = parse_number<int>(arguments[1]);
  options.linear_solver_type = solvers.at(arguments[2]);
  options.preconditioner_type = ceres::SCHUR_JACOBI;
  options.dense_linear_algebra_library_type = ceres::LAPACK;
  options.sparse_linear_algebra_library_type = ceres::SUITE_SPARSE;
  options.max_num_iterations = parse_number<int>(arguments[3]);
  options.logging_type = ceres::SILENT;
  Goal goal;
  if (arguments.size() == 6) {
    goal.vtpv = parse_number<double>(arguments[4]);
    options.callbacks.push_back(&goal);
    options.max_solver_time_in_seconds = parse_number<double>(arguments[5]);
  }
  BalFile bal(arguments[0]);
  const ceres::Solver::Summary summary = solve(bal, options);

  const std::chrono::duration<double> total = std::chrono::steady_clock::now() - start;
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  // The evaluation of the start values belongs to no solve.
  const double iterating = summary.minimizer_time_in_seconds - summary.iterations.front().iteration_time_in_seconds;
  std::string trace = "[0, " + std::to_string(2 * summary.initial_cost) + "]";
  for (const ceres::IterationSummary& step : summary.iterations) {
    if (step.step_is_successful && step.iteration > 0)
      trace += ", [" + std::to_string(step.cumulative_time_in_seconds) + ", " + std::to_string(2 * step.cost) + "]";
  }
  std::printf(
      "{\"version\": \"%s\", \"solver\": \"%s\", \"threads\": %d, \"converged\": %s, \"vtpv_start\": %.12g, "
      "\"vtpv\": %.12g, \"solves\": %d, \"seconds_per_iteration\": %.6g, \"seconds_total\": %.6g, "
      "\"peak_memory_bytes\": %ld, \"trace\": [%s]}\n",
      CERES_VERSION_STRING, arguments[2].c_str(), summary.num_threads_used,
      summary.termination_type == ceres::CONVERGENCE ? "true" : "false", 2 * summary.initial_cost,
      2 * summary.final_cost, summary.num_linear_solves, iterating / std::max(summary.num_linear_solves, 1),
      total.count(), usage.ru_maxrss * 1024, trace.c_str());
}

}  // namespace

int main(int argc, char** argv) {
  try {
    run({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "ceres_bal: %s\n", error.what());
    return 2;
  }
}
