// The observations are computed here from the documented equations, and not by the engine's types.
#include "tests/support/hybrid_network.h"

#include <fmt/format.h>

#include <numbers>
#include <random>

#include "engine/model/rotation.h"
#include "tests/support/files.h"

namespace quire::test {
namespace {

class HybridWriter {
 public:
  HybridWriter(std::filesystem::path folder, const HybridOptions& options)
      : folder_(std::move(folder)), options_(options), random_(options.seed) {}

  HybridTruth write() {
    std::filesystem::create_directories(folder_);
    lay_out();
    if (has(kDistances)) distances();
    if (has(kPolar)) polar();
    if (has(kBaselines)) baselines();
    if (has(kModelPoints)) models();
    if (has(kPlane | kLine | kPolynomial)) shapes();
    if (options_.photographs) photographs();
    if (has(kHeightDifferences)) levelling();
    points();
    HybridTruth truth;
    for (const Mark& mark : marks_) Vector3::Map(truth.points[mark.id].data()) = placed(mark.position);
    if (options_.controlled) return truth;
    const unsigned upright = kPolar | kHeightDifferences | kBaselines;
    truth.datum_defect = levelling_only() ? 1
                                          : 3 + (has(kBaselines) ? 0 : 1) + (has(upright | kPolynomial) ? 0 : 2) +
                                                (has(upright | kDistances) ? 0 : 1);
    return truth;
  }

 private:
  struct Mark {
    std::string id;
    Vector3 position;
  };
  static constexpr std::size_t kStations = 5;
  static constexpr double kDegrees = 180 / std::numbers::pi;
  static constexpr double kShapeSigma = 0.004;

  bool has(unsigned types) const { return (options_.types & types) != 0; }
  bool levelling_only() const { return options_.types == kHeightDifferences && !options_.photographs; }
  Vector3 placed(const Vector3& position) const { return position + Vector3(options_.origin.data()); }
  double within(double low, double high) { return std::uniform_real_distribution(low, high)(random_); }
  double error(double sigma) { return options_.noise * sigma * normal_(random_); }
  Vector3 errors(double sigma) { return {error(sigma), error(sigma), error(sigma)}; }
  Vector3 roughly(double size) { return {within(-size, size), within(-size, size), within(-size, size)}; }
  static std::string cells(const Vector3& vector) {
    return fmt::format("{},{},{}", vector.x(), vector.y(), vector.z());
  }
  void mark(char kind, int number, const Vector3& position) {
    marks_.push_back({fmt::format("{}{}", kind, number), position});
  }

  void lay_out() {
    const std::array<Vector3, kStations> stations = {Vector3(-60, -50, 2), Vector3(62, -48, 31), Vector3(58, 55, -4),
                                                     Vector3(-57, 52, 26), Vector3(4, -7, 45)};
    for (std::size_t i = 0; i < kStations; ++i) mark('S', static_cast<int>(i), stations[i]);
    for (int row = 0; row < 3; ++row) {
      for (int column = 0; column < 4; ++column) {
        const double x = 28 * column - 42 + within(-5, 5);
        const double y = 35 * row - 35 + within(-5, 5);
        mark('G', 4 * row + column,
             {x, y, 3 + 0.05 * x + 0.004 * x * x - 0.002 * x * y - 0.003 * y * y + error(kShapeSigma)});
      }
    }
    for (int i = 0; i < 6; ++i) {
      const double along = 6 * i + within(-2, 2);
      const double off = error(kShapeSigma);
      mark('W', i, {10 + 0.6 * along + 0.8 * off, 12 + 0.8 * along - 0.6 * off, i % 2 == 0 ? 8.0 : 20.0 + i});
    }
    for (int i = 0; i < 4; ++i) mark('L', i, Vector3(-30, -20, 10) + i * Vector3(4, 9, 6) + errors(kShapeSigma));
  }

  void distances() {
    std::string text = "from,to,distance,sigma\n";
    for (std::size_t from = 0; from < kStations; ++from) {
      for (std::size_t to = from + 1; to < marks_.size(); ++to) {
        const double length = (marks_[to].position - marks_[from].position).norm();
        text += fmt::format("{},{},{},0.003\n", marks_[from].id, marks_[to].id, length + error(0.003));
      }
    }
    write_file(folder_ / "distances.csv", text);
  }

  /// S0 is set up twice. The third set-up measures horizontal distances.
  void polar() {
    std::string text =
        "from,to,set,direction,sigma_direction,zenith,sigma_zenith,slope_distance,sigma_slope_distance,"
        "horizontal_distance,sigma_horizontal_distance,instrument_height,target_height\n";
    for (std::size_t setup = 0; setup < 4; ++setup) {
      const Mark& station = marks_[setup % 3];
      const double orientation = within(0, 360);
      const double instrument = within(1.4, 1.7);
      for (std::size_t to = 0; to < marks_.size(); ++to) {
        if (&marks_[to] == &station || (to >= kStations && (to + setup) % 3 == 0)) continue;
        const double target = to % 2 == 0 ? 0.1 : 2;
        const Vector3 sight = marks_[to].position - station.position + Vector3(0, 0, target - instrument);
        const double direction = std::atan2(sight.x(), sight.y()) * kDegrees - orientation + error(0.001);
        const double zenith = std::acos(sight.z() / sight.norm()) * kDegrees + error(0.0015);
        const std::string length =
            fmt::format("{},0.002", (setup == 2 ? sight.head<2>().norm() : sight.norm()) + error(0.002));
        text += fmt::format("{},{},{},{},0.001,{},0.0015,{},{},{}\n", station.id, marks_[to].id, setup == 3 ? "2" : "",
                            std::fmod(direction + 720, 360), zenith, setup == 2 ? ",," + length : length + ",,",
                            instrument, target);
      }
    }
    write_file(folder_ / "polar.csv", text);
  }

  /// A ring through all points, with a chord at every third.
  std::vector<std::array<Mark, 2>> ring(const std::vector<Mark>& marks) const {
    std::vector<std::array<Mark, 2>> legs;
    for (std::size_t i = 0; i < marks.size(); ++i) {
      legs.push_back({marks[i], marks[(i + 1) % marks.size()]});
      if (i % 3 == 0) legs.push_back({marks[(i + 7) % marks.size()], marks[i]});
    }
    return legs;
  }

  void levelling() {
    mark('H', 0, {70, 0, 12});
    mark('H', 1, {80, 10, 14});
    std::vector<Mark> levelled = marks_;
    std::erase_if(levelled, [](const Mark& point) { return point.id[0] == 'T'; });
    std::string text = "from,to,height_difference,sigma\n";
    for (const auto& [from, to] : ring(levelled)) {
      text += fmt::format("{},{},{},0.001\n", from.id, to.id, to.position.z() - from.position.z() + error(0.001));
    }
    write_file(folder_ / "height_differences.csv", text);
  }

  void baselines() {
    std::string text = "from,to,dx,dy,dz,sigma_x,sigma_y,sigma_z,cov_xy,cov_xz,cov_yz\n";
    for (const auto& [from, to] : ring(marks_)) {
      Matrix3 root = Vector3(0.003, 0.003, 0.006).asDiagonal();
      root(1, 0) = within(-0.003, 0.003);
      root(2, 0) = within(-0.005, 0.005);
      root(2, 1) = within(-0.005, 0.005);
      const Matrix3 covariance = root * root.transpose();
      text += fmt::format("{},{},{},{},{}\n", from.id, to.id, cells(to.position - from.position + root * errors(1)),
                          cells(covariance.diagonal().cwiseSqrt()),
                          cells({covariance(0, 1), covariance(0, 2), covariance(1, 2)}));
    }
    write_file(folder_ / "baselines.csv", text);
  }

  /// Both models hold the stations. The second lies on its side.
  void models() {
    std::string text = "model,point,x,y,z,sigma_x,sigma_y,sigma_z\n";
    for (std::size_t model = 0; model < 2; ++model) {
      const Matrix3 rotation = rotation_from_angles(model == 0 ? Vector3(0.05, -0.03, 2.2) : Vector3(1.6, 0.4, -0.7));
      const double scale = model == 0 ? 20 : 0.8;
      const Vector3 shift = roughly(30);
      const Vector3 sigmas = Vector3(0.003, 0.003, 0.005) / scale;
      for (std::size_t i = 0; i < marks_.size(); ++i) {
        if (i >= kStations && i % 4 == model) continue;
        const Vector3 local = rotation.transpose() * (marks_[i].position - shift) / scale;
        text += fmt::format("M{},{},{},{}\n", model, marks_[i].id, cells(local + sigmas.cwiseProduct(errors(1))),
                            cells(sigmas));
      }
    }
    write_file(folder_ / "model_points.csv", text);
  }

  void shapes() {
    std::string list = "shape,type,degree\n";
    std::string members = "shape,point,sigma\n";
    const auto add = [&](std::string_view shape, std::string_view type, char kind) {
      list += fmt::format("{},{}\n", shape, type);
      for (const Mark& point : marks_) {
        if (point.id[0] == kind) members += fmt::format("{},{},{}\n", shape, point.id, kShapeSigma);
      }
    };
    if (has(kPlane)) add("wall", "plane,", 'W');
    if (has(kLine)) add("cable", "line,", 'L');
    if (has(kPolynomial)) add("ground", "polynomial,2", 'G');
    write_file(folder_ / "shapes.csv", list);
    write_file(folder_ / "shape_points.csv", members);
  }

  void photographs() {
    for (int i = 0; i < 12; ++i) mark('T', i, roughly(1).cwiseProduct(Vector3(55, 50, 10)));
    std::string images = "image,camera,x,y,z,omega,phi,kappa\n";
    std::string rays = "image,point,x,y,sigma\n";
    for (int image = 0; image < 6; ++image) {
      const Vector3 centre = Vector3(50 * (image % 3) - 50, image < 3 ? -35 : 35, 170) + roughly(5);
      const Vector3 angles = roughly(0.1) + Vector3(0, 0, image < 3 ? 0 : 3);
      const std::string position = cells(placed(centre) + roughly(0.05));
      const std::string pose = position + "," + cells((angles + roughly(0.001)) * kDegrees);
      images += fmt::format("I{},camera,{}\n", image, options_.start_values ? pose : ",,,,,");
      for (const Mark& point : marks_) {
        const Vector3 q = rotation_from_angles(angles).transpose() * (point.position - centre);
        const Vector3 measured = -50 * q / q.z() + errors(0.002);
        rays += fmt::format("I{},{},{},{},0.002\n", image, point.id, measured.x(), measured.y());
      }
    }
    write_file(folder_ / "cameras.csv", "camera,model,c,estimate\ncamera,brown,50,\n");
    write_file(folder_ / "images.csv", images);
    write_file(folder_ / "observations.csv", rays);
  }

  void points() {
    std::string text = "point,x,y,z,sigma_x,sigma_y,sigma_z\n";
    for (std::size_t i = 0; i < marks_.size(); ++i) {
      const bool control = options_.controlled && i < kStations;
      if (!control && !options_.start_values) continue;
      const double sigma = i == 0 ? 0 : 0.005;
      const Vector3 position = placed(marks_[i].position) + (control ? errors(sigma) : roughly(0.05));
      const std::string sigma_cell = control ? fmt::format("{}", sigma) : "";
      text += levelling_only() || marks_[i].id[0] == 'H'
                  ? fmt::format("{},,,{},,,{}\n", marks_[i].id, position.z(), sigma_cell)
                  : fmt::format("{0},{1},{2},{2},{2}\n", marks_[i].id, cells(position), sigma_cell);
    }
    if (options_.controlled || options_.start_values) write_file(folder_ / "points.csv", text);
  }

  std::filesystem::path folder_;
  HybridOptions options_;
  std::mt19937_64 random_;
  std::normal_distribution<double> normal_;
  std::vector<Mark> marks_;
};

}  // namespace

HybridTruth write_hybrid_network(const std::filesystem::path& folder, const HybridOptions& options) {
  return HybridWriter(folder, options).write();
}

}  // namespace quire::test
