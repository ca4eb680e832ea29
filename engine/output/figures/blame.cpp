// Least squares spreads an error over all that is near it, so only its likeliest source is named.
#include <fmt/format.h>

#include "engine/model/trajectory.h"
#include "engine/output/figures/findings.h"

namespace quire {
namespace {

class Blame {
 public:
  Blame(const Outcome& outcome, std::vector<Finding>& findings)
      : outcome_(outcome),
        summary_(outcome.summary),
        evidence_(outcome.tallies.evidence),
        network_(outcome.problem.network),
        limits_(summary_.vtpv, summary_.redundancy),
        findings_(findings) {}

  void run() {
    const bool doubted = summary_.redundancy > 0 && blame_doubts();
    // Given values that are not at the minimum make any observation look wrong.
    const bool as_given = !summary_.converged && outcome_.iteration.history.empty();
    if (summary_.redundancy > 0 && !doubted && !as_given && !blame_fixed_point()) blame_worst();
    if (!has_red()) blame_misfit();
    name_rejections();
    if (!doubted || !has_red()) judge_control();
    judge_images();
    judge_turn();
    judge_points();
  }

 private:
  void add(const char* kind, Severity severity, std::string message) {
    findings_.push_back({kind, severity, std::move(message)});
  }

  const char* remedy() const { return outcome_.options.snoop ? "Check it" : "Correct it, or let --snoop reject it"; }

  bool has_red() const {
    return std::any_of(findings_.begin(), findings_.end(),
                       [](const Finding& f) { return f.severity == Severity::red; });
  }

  // A robust loss has kept the error out of the result.
  bool is_tamed() const { return outcome_.options.loss.kind != Loss::Kind::squared; }
  bool dominates(double gain) const {
    constexpr double kShareOfVtpv = 0.1, kLeastW = 20;
    return gain > std::max({kShareOfVtpv * summary_.vtpv, kLeastW * kLeastW, limits_.in_use * limits_.in_use});
  }
  bool distorts(const Evidence::Worst& worst) const {
    constexpr double kMostShift = 5;  // In sd.
    return dominates(worst.w * worst.w) ||
           (worst.w > limits_.in_use && worst.influence > kMostShift * summary_.sigma0.value_or(1));
  }

  // Screening saw these before the adjustment could spread them. They stand if the result bears them out.
  bool blame_doubts() {
    constexpr double kWrecked = 3;
    const std::vector<double>& factors = outcome_.iteration.weighting.sigma_factors;
    const double as_stated = summary_.sigma0.value_or(0) * *std::max_element(factors.begin(), factors.end());
    const bool wrecked = !summary_.converged || as_stated > kWrecked;
    const bool borne_out = wrecked || distorts(evidence_.worst_other) || dominates(std::pow(evidence_.worst_ray.w, 2));
    if (outcome_.checks.doubts.empty() || !borne_out) return false;
    for (const Doubt& doubt : outcome_.checks.doubts) {
      findings_.push_back({doubt.what.kind, is_tamed() && !wrecked ? Severity::amber : Severity::red,
                           fmt::format("{}. {}", doubt.what.message, remedy())});
    }
    return true;
  }

  bool blame_fixed_point() {
    const std::optional<FixedPointTest>& test = outcome_.checks.fixed_point;
    const double worst = std::max(evidence_.worst_ray.w, evidence_.worst_other.w);
    if (!test || !test->is_to_blame(worst, summary_.vtpv, summary_.redundancy, outcome_.options.alpha)) return false;
    const bool gross = test->is_gross(summary_.vtpv, summary_.redundancy);
    const Doubt doubt = doubt_about_point(test->id, Vector3(test->given.data()), Vector3(test->found.data()), true);
    add("wrong_control", gross && !is_tamed() ? Severity::red : Severity::amber,
        fmt::format("{}. Setting this fixed point free would lower vtpv from {:.5g} to {:.5g}{}. {}",
                    doubt.what.message, summary_.vtpv, std::max(summary_.vtpv - test->gain, 0.0),
                    test->rival.empty() ? "" : ", and '" + test->rival + "' would explain the misfit about as well",
                    remedy()));
    return true;
  }

  void blame_worst() {
    const Evidence::Worst &ray = evidence_.worst_ray, &other = evidence_.worst_other;
    const auto blame = [&](const Evidence::Worst& worst, bool harmful) {
      add("gross_error", harmful && !is_tamed() ? Severity::red : Severity::amber,
          fmt::format("{} is off by about {}, with w {} {:.1f}{}. {}{}", worst.name, worst.misfit,
                      outcome_.cofactors != nullptr ? "=" : "at least", worst.w,
                      harmful && !is_tamed() ? ", and has distorted the result" : "",
                      outcome_.options.snoop ? "rejected.csv says why it was kept" : remedy(),
                      outcome_.cofactors == nullptr
                          ? ". Without redundancy numbers, the fault may as well be a neighbour's"
                      : harmful && summary_.singularities > 0
                          ? ". Poor start values can also end like this; try without those of the images"
                          : ""));
    };
    if (ray.w > other.w && dominates(ray.w * ray.w)) return blame(ray, true);
    if (other.w > limits_.in_use) blame(other, distorts(other));
  }

  // Several errors hide each other from every test, but not from sigma0. Rays that fit well by the size of their images
  // only have too small a sigma.
  void blame_misfit() {
    constexpr double kAbsurdSigma0 = 30, kAbsurdIfStrict = 10, kFineMiss = 0.002;
    const bool of_rays = evidence_.worst_ray.w > evidence_.worst_other.w;
    const double sigma0 = summary_.sigma0.value_or(0);
    const bool excused = of_rays && outcome_.checks.usual_miss < kFineMiss;
    // Nothing is excused where no test has cleared the fixed points, or where mended poses may have found a false
    // minimum.
    const bool strict = outcome_.options.method == Method::iterative || outcome_.warnings.contains("image_restarted");
    if (strict ? sigma0 < kAbsurdIfStrict : sigma0 < kAbsurdSigma0 || excused) return;
    const Evidence::Worst& worst = of_rays ? evidence_.worst_ray : evidence_.worst_other;
    add("gross_misfit", Severity::red,
        fmt::format("sigma0 is {:.4g}, so the observations contradict each other by far more than their sigmas. The "
                    "worst is {}, off by about {}. Check ids, units, sigmas and start values{}",
                    sigma0, worst.name, worst.misfit,
                    outcome_.options.snoop || outcome_.options.method == Method::iterative ? "" : ", or try --snoop"));
  }

  void name_rejections() {
    for (const ReleasedPoint& point : outcome_.checks.released) {
      add("control_rejected", Severity::amber,
          fmt::format("the fixed coordinates of point '{}' contradict the observations, so it was adjusted like a new "
                      "point; rejected.csv has the differences",
                      point.id));
      if (point.rival.empty()) continue;
      add("ambiguous_blunder", Severity::red,
          fmt::format("the data cannot tell whether fixed point '{}' or '{}' is wrong; check both", point.id,
                      point.rival));
    }
    for (const auto& [name, misfit] : evidence_.rejected_known)
      add("control_rejected", Severity::amber, fmt::format("{} was rejected; it is off in {}", name, misfit));
    for (const auto& [name, misfit] : evidence_.rejected_measurements)
      add("observation_rejected", Severity::amber, fmt::format("{} was rejected; it is off {}", name, misfit));
    if (evidence_.unnamed_rejections > 0) {
      add("observation_rejected", Severity::amber,
          fmt::format("rejected.csv has {} more that are no image points", evidence_.unnamed_rejections));
    }
    for (const Ambiguity& ambiguity : outcome_.checks.ambiguities) {
      add("ambiguous_blunder", ambiguity.w > limits_.rejected ? Severity::red : Severity::amber,
          fmt::format("{} was rejected, but {} would explain the error as well, and the result would then be another. "
                      "Check both, or add observations",
                      ambiguity.rejected, ambiguity.rival));
    }
  }

  void judge_control() {
    const auto released = static_cast<std::uint32_t>(outcome_.checks.released.size());
    Evidence::Counted points{evidence_.control.all + released, evidence_.control.contradicted + released}, poses;
    for (std::size_t object = 0; object < evidence_.known.size(); ++object) {
      if (!traits_of(network_.objects[object].kind).placed || evidence_.known[object].all == 0) continue;
      Evidence::Counted& counted = network_.is_point(object) ? points : poses;
      ++counted.all;
      counted.contradicted += evidence_.known[object].contradicted > 0;
    }
    const std::uint32_t all = points.all + poses.all, contradicted = points.contradicted + poses.contradicted;
    const bool of_all = contradicted > 0 && 2 * contradicted >= all;
    if (!of_all && !(points.contradicted >= 3 && 2 * points.contradicted > points.all)) return;
    add("control_contradicted", Severity::red,
        fmt::format("{} of the {} known points{} contradict the other observations, too many to tell right from wrong. "
                    "Check their ids, units, coordinate system and sigmas",
                    of_all ? contradicted : points.contradicted, of_all ? all : points.all,
                    of_all && poses.all > 0 ? " and poses" : ""));
  }

  void add_lost(const char* kind, std::string message) {
    constexpr int kMostNamed = 20;
    if (++lost_ <= kMostNamed) add(kind, Severity::red, std::move(message));
  }

  void judge_images() {
    constexpr std::uint32_t kFewestRays = 4;
    for (std::size_t image = 0; image < network_.images.size(); ++image) {
      const std::uint32_t all = outcome_.problem.rays_per_image[image],
                          used = outcome_.tallies.report.images[image].rays;
      const std::string& id = network_.images[image].id;
      if (all >= kFewestRays && 2 * evidence_.behind[image] > used) {
        add_lost("image_lost",
                 fmt::format("image '{}' has {} of its {} points behind it; its pose is wrong. Correct or "
                             "remove its start values",
                             id, evidence_.behind[image], used));
      } else if (all >= kFewestRays && 2 * used < all) {
        add_lost("image_lost", fmt::format("image '{}' has lost {} of its {} rays; its pose, its camera or its "
                                           "measurements are wrong. Correct it, or leave it out",
                                           id, all - used, all));
      }
    }
  }

  // Two swapped ids in a symmetric, flat pattern of control fit perfectly once the block is turned over.
  void judge_turn() {
    if (network_.images.empty() || !network_.flights.empty()) return;
    const std::vector<double> start = start_values(network_);
    std::size_t turned = 0;
    for (const Image& image : network_.images) {
      turned += rotation_of(network_, start, image.pose)
                    .col(2)
                    .dot(rotation_of(network_, outcome_.iteration.current.values, image.pose).col(2)) < 0;
    }
    if (2 * turned <= network_.images.size() || outcome_.warnings.contains("block_moved") || has_red()) return;
    add("turned_over", Severity::amber,
        fmt::format("{} of the {} images now look the other way than their start values do. Unless those were wrong, "
                    "the block has turned over to fit swapped or mirrored control",
                    turned, network_.images.size()));
  }

  void judge_points() {
    constexpr double kMistake = 10;  // Below this w, real control is only rougher than stated.
    for (const auto& [id, w] : evidence_.unseen_control) {
      add("point_lost", w > kMistake ? Severity::red : Severity::amber,
          fmt::format("all rays of point '{}' contradict its known coordinates and were rejected, so nothing "
                      "checks these now. Either may be wrong; correct or remove the point",
                      id));
    }
    for (std::size_t object = 0; object < evidence_.measured.size(); ++object) {
      const auto [all, rejected] = evidence_.measured[object];
      if (!network_.is_point(object) || 2 * rejected <= all || rejected < 2) continue;
      add_lost("point_lost", fmt::format("point '{}' has lost {} of its {} observations, so the few that are left may "
                                         "be the wrong ones. Check whether two points share its id",
                                         network_.objects[object].id, rejected, all));
    }
  }

  const Outcome& outcome_;
  const Summary& summary_;
  const Evidence& evidence_;
  const Network& network_;
  GrossLimits limits_;
  std::vector<Finding>& findings_;
  int lost_ = 0;
};

}  // namespace

void add_blame(const Outcome& outcome, std::vector<Finding>& findings) { Blame(outcome, findings).run(); }

}  // namespace quire
