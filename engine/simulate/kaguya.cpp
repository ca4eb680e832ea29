#include "engine/simulate/kaguya.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "engine/formats/isis/network/network_file.h"
#include "engine/model/globe.h"
#include "engine/simulate/orbits.h"
#include "engine/simulate/random.h"
#include "kernels/workers.h"
#include "quire/error.h"

namespace quire::simulation {
namespace {

constexpr double kPointsPerImage = 5448001.0 / Orbits::kWholeMoon, kRaysPerPoint = 3.9, kPixelSigma = 1.4;

std::string serial_of(std::uint32_t image) { return fmt::format("KAGUYA/TC{}/{:07}", image % 2 + 1, image / 2); }

double lunar_height(const Vector3& unit) {
  return 1500 * std::sin(7 * unit.x() + 3 * unit.z()) * std::cos(5 * unit.y()) +
         400 * std::sin(190 * unit.y() + 60 * unit.x()) * std::sin(170 * unit.z() - 110 * unit.x());
}

class KaguyaWriter {
 public:
  KaguyaWriter(const SimulateOptions& options, const std::filesystem::path& folder)
      : options_(options),
        folder_(folder),
        images_(options.images.value_or(Orbits::kWholeMoon)),
        points_(options.points.value_or(std::llround(kPointsPerImage * images_))),
        orbits_(images_) {
    Random random(options.seed, Stream::poses);
    const double degree = radians_per(AngleUnit::degrees);
    const std::array angles = {0.01 * degree, 0.005 * degree, 0.002 * degree};
    corrections_.resize(images_);
    for (Orbits::Corrections& own : corrections_) {
      for (int i = 0; i < Orbits::kCorrections; ++i)
        own[i] = random.normal() * (i < 3 ? 50 : i % 6 >= 3 ? angles[i / 6] : 0);
    }
  }

  Simulation write() {
    write_cameras();
    calibrate(options_.rays.value_or(kRaysPerPoint));
    isis::NetworkWriter network(folder_ / "network.net",
                                isis::encode_header({"simulated", "Moon", "", "", "", "quire"}));
    OutputFile truth(folder_ / "truth/points.csv");
    truth.write("point,x,y,z\n");
    Simulation made{folder_ / "network.net", images_, points_};
    std::vector<std::vector<Drawn>> pieces(workers_.size());
    std::vector<std::uint64_t> firsts(workers_.size());
    std::uint64_t next = 0;
    const auto draw = [&](int worker) {
      pieces[worker].clear();
      for (std::uint64_t i = firsts[worker]; i < std::min(firsts[worker] + kPiece, points_); ++i)
        pieces[worker].push_back(draw_point(i));
    };
    const auto store = [&](int worker) {
      for (const Drawn& point : pieces[worker])
        network.add(point.message, point.rays), truth.write(point.truth), made.rays += point.rays;
      if (options_.progress) options_.progress(static_cast<double>(firsts[worker]) / static_cast<double>(points_));
    };
    workers_.stream(
        {[&](int worker) { return (firsts[worker] = std::exchange(next, next + kPiece)) < points_; }, draw, store});
    network.close();
    truth.close();
    return made;
  }

 private:
  static constexpr std::uint64_t kPiece = 2048;

  struct Drawn {
    std::string message, truth;
    std::size_t rays = 0;
  };

  void write_cameras() const {
    make_folder(folder_ / "cameras");
    const auto file_of = [](std::size_t image) { return fmt::format("cameras/{:07}.json", image); };
    workers_.run(images_, [&](std::size_t image, int /*worker*/) {
      OutputFile file(folder_ / file_of(image));
      file.write(orbits_.isd(image));
      file.close();
    });
    OutputFile list(folder_ / "cameras.csv"), truth(folder_ / "truth/images.csv");
    list.write("serial,file\n");
    truth.write("image");
    const auto is_drawn = [](int i) { return i < 3 || i % 6 >= 3; };
    for (int i = 0; i < Orbits::kCorrections; ++i) truth.write(is_drawn(i) ? "," + correction_name(i) : "");
    for (std::uint32_t image = 0; image < images_; ++image) {
      list.write(fmt::format("{},{}\n", serial_of(image), file_of(image)));
      truth.write("\n" + serial_of(image));
      for (int i = 0; i < Orbits::kCorrections; ++i) {
        if (is_drawn(i))
          truth.write(fmt::format(",{}", corrections_[image][i] / (i < 3 ? 1 : radians_per(AngleUnit::degrees))));
      }
    }
    truth.write("\n");
    list.close();
    truth.close();
  }

  // Where few images overlap, a point cannot have many rays. The others make up for that.
  void calibrate(double rays) {
    constexpr std::uint64_t kSample = 1500;
    double low = 0, high = 4 * rays;
    for (int round = 0; round < 10; ++round) {
      further_rays_ = (low + high) / 2;
      double sum = 0;
      for (std::uint64_t i = 0; i < kSample; ++i) {
        const Drawn point = draw_point(i * points_ / kSample);
        sum += static_cast<double>(point.rays);
      }
      (sum < rays * kSample ? low : high) = further_rays_;
    }
  }

  Vector3 ground_in(std::uint32_t image, Random& random) const {
    const csm::Sensor& sensor = orbits_.sensor;
    const csm::Vector2 pixel = sensor.size.cwiseProduct(csm::Vector2{random.uniform(), random.uniform()});
    const csm::Pose pose = orbits_.pose(image, corrections_[image], sensor.time_of(pixel.y()));
    const csm::Vector2 ideal = sensor.ideal_of(pixel);
    const Vector3 direction = pose.body_from_camera * Vector3(ideal.x(), ideal.y(), sensor.focal_length);
    const Vector3 unit = hit_on({Orbits::kRadius, Orbits::kRadius}, 0, pose.centre, direction).normalized();
    return (Orbits::kRadius + lunar_height(unit)) * unit;
  }

  // Each image has its share of the points. Such a point is measured there and in its twin, and then in others at
  // random.
  Drawn draw_point(std::uint64_t number) const {
    Random random(Random::mix(options_.seed) + number, Stream::points);
    const auto own = static_cast<std::uint32_t>(number * images_ / points_);
    const std::size_t wanted = 2 + static_cast<std::size_t>(random.uniform() * (2 * further_rays_ + 1));
    const std::string id = fmt::format("p{}", number + 1);
    isis::ControlPoint point{.id = id};
    std::vector<std::uint32_t> images;
    std::vector<std::string> serials(wanted);
    Vector3 ground;
    for (bool stereo = false; !stereo;) {
      orbits_.find_images(ground = ground_in(own, random), images);
      for (std::size_t i = 0; i < images.size(); ++i) std::swap(images[i], images[i + random.below(images.size() - i)]);
      std::stable_partition(images.begin(), images.end(), [&](std::uint32_t image) { return image / 2 == own / 2; });
      point.measures.clear();
      unsigned cameras = 0;
      for (std::size_t i = 0; i < images.size() && point.measures.size() < wanted; ++i) {
        const csm::Vector2 noise =
            (options_.noise_free ? 0 : kPixelSigma) * csm::Vector2{random.normal(), random.normal()};
        const csm::Vector2 pixel = orbits_.project(images[i], corrections_[images[i]], ground, noise);
        if (pixel.hasNaN()) continue;
        const std::string& serial = serials[point.measures.size()] = serial_of(images[i]);
        point.measures.push_back({serial, {pixel.x() + 0.5, pixel.y() + 0.5}});
        cameras |= 1U << images[i] % 2;
      }
      // Of an odd number of images the last has no twin.
      stereo = cameras == 3 || (point.measures.size() > 1 && (own ^ 1) == images_);
    }
    Drawn drawn{
        {}, fmt::format("{},{:.4f},{:.4f},{:.4f}\n", id, ground.x(), ground.y(), ground.z()), point.measures.size()};
    isis::encode_new(point, drawn.message);
    return drawn;
  }

  const SimulateOptions& options_;
  const std::filesystem::path& folder_;
  std::uint32_t images_;
  std::uint64_t points_;
  Orbits orbits_;
  Workers workers_{Workers::available()};
  std::vector<Orbits::Corrections> corrections_;
  double further_rays_ = 0;
};

}  // namespace

void check_kaguya(const SimulateOptions& options) {
  const std::uint64_t images = options.images.value_or(Orbits::kWholeMoon);
  if (images < 2 || images > 5'000'000) throw InputError("--images must be from 2 to 5,000,000");
  if (const std::uint64_t points = options.points.value_or(1); points < 1 || points > UINT32_MAX)
    throw InputError("--points must be from 1 to 4 billion");
  if (const double rays = options.rays.value_or(kRaysPerPoint); !(rays >= 2 && rays <= 100))
    throw InputError("--rays must be from 2 to 100");
}

Simulation write_kaguya(const SimulateOptions& options, const std::filesystem::path& folder) {
  return KaguyaWriter(options, folder).write();
}

}  // namespace quire::simulation
