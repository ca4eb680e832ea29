#include "engine/network/zoom.h"

#include "engine/model/symmetric_eigen.h"

namespace quire {
namespace {

// A step in 1/f may lead through infinity, so one iteration goes only so far.
constexpr double kLeastShare = 0.65;
constexpr double kMostShare = 1.55;
constexpr double kRestraint = 0.5;  // The sigma of a restrained step, as a share of f.

// Every camera model starts with its focal length.
std::uint32_t focal_parameter(const Network& network, const Camera& camera) {
  return network.objects[camera.object].first;
}
std::uint32_t focal_parameter(const Network& network, const Image& image) {
  return focal_parameter(network, network.cameras[image.camera]);
}

bool zooms(const Network& network, const Unknowns& unknowns, const Image& image) {
  const Unknowns::Place& pose = unknowns.places[image.pose];
  const Unknowns::Place& lens = unknowns.places[network.cameras[image.camera].object];
  return lens.block == pose.block && (lens.free & 1) != 0 && image.mount == kNone && pose.turns && pose.count == 6 &&
         network.body == kNone && !network.parameters[network.objects[image.pose].first].observed() &&
         !network.parameters[focal_parameter(network, image)].observed();
}

}  // namespace

void keep_scene_still(const Lineariser& lineariser, const FreeMotions& motions, std::span<const double> diagonal,
                      std::span<double> step) {
  const Network& network = lineariser.problem().network;
  const Unknowns& unknowns = lineariser.problem().unknowns;
  const Grid& grid = lineariser.problem().grid;
  const auto zooming = [&](const Image& image) { return zooms(network, unknowns, image); };
  if (std::none_of(network.images.begin(), network.images.end(), zooming)) return;
  const std::span<const double> values = lineariser.estimate().values;
  const NetworkMotions generators(lineariser.problem(), values);
  struct Fit {
    MotionSquare normal = MotionSquare::Zero();
    MotionVector right = MotionVector::Zero();  // And then the solution.
  };
  std::map<std::uint32_t, Fit> fits;
  for (std::size_t index = 0; index < network.images.size(); ++index) {
    const Image& image = network.images[index];
    if (!zooming(image)) continue;
    const std::uint32_t component = unknowns.places[image.pose].component;
    const std::uint32_t first = unknowns.first_unknown(grid, image.pose);
    const std::uint32_t focal = unknowns.first_unknown(grid, network.cameras[image.camera].object);
    // The diagonal tells how far the scene is, and how wide the field.
    const double by_shifts = Vector3(&diagonal[first]).sum() / 2;
    const double by_turns = Vector3(&diagonal[first + 3]).sum() / 2;
    if (component == kNone || motions.components[component].defect == 0 || !(by_shifts > 0)) continue;
    const double f = values[focal_parameter(network, image)];
    const double depth = std::sqrt(by_turns / by_shifts);
    const double field = std::abs(f) * std::sqrt(diagonal[focal] / by_turns);
    // How the step moves the scene's middle across the view and along it, and turns it about the view, as angles.
    const Matrix3& axes = lineariser.views()[index].camera_from_object;
    Eigen::Matrix<double, 4, 6> seen;
    seen << axes.row(0) / depth, -axes.row(1), axes.row(1) / depth, axes.row(0), field * axes.row(2) / depth,
        Vector3::Zero().transpose(), Vector3::Zero().transpose(), field * axes.row(2);
    Eigen::Vector4d moved = seen * Eigen::Matrix<double, 6, 1>(&step[first]);
    moved[2] -= field * step[focal] / f;
    const Eigen::Matrix<double, 4, kMotions> rows =
        seen.lazyProduct(generators.open_of(image.pose, motions.components[component]));
    fits[component].normal += rows.transpose().lazyProduct(rows);
    fits[component].right += rows.transpose() * moved;
  }
  for (auto& [component, fit] : fits) {
    const MotionVector scales = fit.normal.diagonal().cwiseMax(1e-300).cwiseSqrt().cwiseInverse();
    const SymmetricEigen eigen(scales.asDiagonal() * fit.normal * scales.asDiagonal());
    fit.right = scales.cwiseProduct(eigen.solve(scales.cwiseProduct(fit.right), 1e-8));
  }
  for (std::uint32_t object = 0; object < network.objects.size(); ++object) {
    const auto fit = fits.find(unknowns.places[object].component);
    if (fit == fits.end() || unknowns.places[object].block == kNone) continue;
    const MotionMatrix rows = generators.open_of(object, motions.components[fit->first]);
    for (Eigen::Index row = 0; row < rows.rows(); ++row)
      step[unknowns.first_unknown(grid, object) + row] -= rows.row(row).dot(fit->second.right);
  }
}

void bend_zoom_step(const Network& network, const Unknowns& unknowns, const Grid& grid, const Image& image,
                    std::span<const double> step, std::span<double> values) {
  if (!zooms(network, unknowns, image)) return;
  const Camera& camera = network.cameras[image.camera];
  const Unknowns::Place& lens = unknowns.places[camera.object];
  const std::uint32_t position = network.objects[image.pose].first;
  const std::uint32_t focal = focal_parameter(network, image);
  const double* own = &step[unknowns.first_unknown(grid, image.pose)];
  const double* intrinsics = &step[unknowns.first_unknown(grid, camera.object)];
  const double growth = intrinsics[0] / values[focal];
  const double ratio = 1 / std::clamp(1 - growth, kLeastShare, kMostShare);
  const double stretch = std::abs(growth) < 0.1 ? ratio : (ratio - 1) / growth;

  const Vector3 axis = rotation_of(network, values, image.pose).col(2);
  const Vector3 along = axis * axis.dot(Vector3(own));
  const Vector3 turn(own + 3);
  // The shift across is carried through the turn bit by bit; Simpson's rule is exact enough for that.
  const Matrix3 turned = rotation_from_vector(turn);
  const Matrix3 mean_turn = (Matrix3::Identity() + 4 * rotation_from_vector(turn / 2) + turned) / 6;
  Eigen::Map<Vector3>{&values[position]} +=
      stretch * turned * along + mean_turn * (Vector3(own) - along) - Vector3(own);
  values[focal] += (stretch - 1) * intrinsics[0];
  const std::vector<int>& powers = find_camera_model(camera.model)->zoom_powers;
  for (std::uint32_t nth = 1; nth < lens.count && !powers.empty(); ++nth) {
    double& k = values[focal + lens.parameter_of(nth)];
    const int power = powers[lens.parameter_of(nth)];
    k = (k + intrinsics[nth] - power * growth * k) * std::pow(ratio, power) - intrinsics[nth];
  }
}

bool keeps_focal_lengths(const Network& network, std::span<const double> before, std::span<const double> after) {
  constexpr double kMostChange = 0.6;
  return std::none_of(network.cameras.begin(), network.cameras.end(), [&](const Camera& camera) {
    const std::uint32_t focal = focal_parameter(network, camera);
    return std::abs(after[focal] - before[focal]) > kMostChange * std::abs(before[focal]);
  });
}

bool overzooms(const Problem& problem, std::span<const double> values, std::span<const double> step) {
  const Network& network = problem.network;
  return std::any_of(network.images.begin(), network.images.end(), [&](const Image& image) {
    if (!zooms(network, problem.unknowns, image)) return false;
    const std::uint32_t unknown = problem.unknowns.first_unknown(problem.grid, network.cameras[image.camera].object);
    const double share = 1 - step[unknown] / values[focal_parameter(network, image)];
    return share < kLeastShare || share > kMostShare;
  });
}

RestrainedZooms::RestrainedZooms(const Lineariser& lineariser)
    : lineariser_(lineariser), per_strip_(lineariser.strip_bytes() / 400 + 1) {
  const Problem& problem = lineariser.problem();
  for (const Image& image : problem.network.images) {
    if (zooms(problem.network, problem.unknowns, image)) images_.push_back(&image);
  }
}

void RestrainedZooms::linearise(std::size_t strip, Equations& out) const {
  if (strip < lineariser_.strips()) return lineariser_.linearise(strip, out);
  const Problem& problem = lineariser_.problem();
  const std::size_t first = (strip - lineariser_.strips()) * per_strip_;
  for (const Image* image : std::span(images_).subspan(first, std::min(per_strip_, images_.size() - first))) {
    const Unknowns::Place& lens = problem.unknowns.places[problem.network.cameras[image->camera].object];
    const Link link{lens.block, problem.grid.width(lens.block)};
    out.add_group(0);
    const Equations::Rows row = out.add_observation(1, {&link, 1}, 0);
    *row.residual = 0;
    *row.local = {};
    std::fill_n(row.values, link.width, 0.0);
    row.values[lens.column] =
        1 / (kRestraint * lineariser_.estimate().values[focal_parameter(problem.network, *image)]);
  }
}

std::vector<std::uint32_t> runaway_focal_lengths(const Network& network, const Unknowns& unknowns, const Grid& grid,
                                                 std::span<const double> values) {
  constexpr double kMostGrowth = 8;
  std::vector<std::uint32_t> found;
  for (const Image& image : network.images) {
    const std::uint32_t focal = focal_parameter(network, image);
    if (values[focal] / network.parameters[focal].value > kMostGrowth && zooms(network, unknowns, image)) {
      found.push_back(unknowns.first_unknown(grid, network.cameras[image.camera].object));
    }
  }
  return found;
}

std::uint32_t undetermined_lens(const Lineariser& lineariser, const ReducedSystem& solved) {
  constexpr std::size_t kFewImages = 8;
  constexpr double kMostRelativeSd = 0.3;
  const Problem& problem = lineariser.problem();
  const Network& network = problem.network;
  std::pair<double, std::uint32_t> worst = {kMostRelativeSd, kNone};
  for (std::size_t i = 0; i < network.images.size() && network.images.size() <= kFewImages; ++i) {
    const Image& image = network.images[i];
    if (!zooms(network, problem.unknowns, image)) continue;
    const std::uint32_t camera = network.cameras[image.camera].object;
    const std::uint32_t unknown = problem.unknowns.first_unknown(problem.grid, camera);
    if (solved.pivots()[unknown] != Pivot::regular) continue;
    std::vector<double> column(problem.grid.unknowns());
    column[unknown] = 1;
    solved.apply_inverse(column.data(), 1);
    const double share =
        std::sqrt(column[unknown]) / std::abs(lineariser.estimate().values[focal_parameter(network, image)]);
    if (share > worst.first) worst = {share, camera};
  }
  return worst.second;
}

}  // namespace quire
