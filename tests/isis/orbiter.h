// A small simulated network of line scanners, and what the tests of this folder share.
#pragma once

#include "engine/formats/isis/network/network_file.h"
#include "tests/runs/program.h"

namespace quire::test {

inline std::filesystem::path isis_data(const std::string& name) { return data_folder() / "isis" / name; }

struct Orbiter : Scratch {
  explicit Orbiter(bool noise_free = false, std::uint64_t seed = 1, std::uint64_t images = 18) {
    simulate({.kind = "kaguya", .seed = seed, .images = images, .points = 30 * images, .noise_free = noise_free},
             *this / "in");
    options.read.isis = {.cameras = *this / "in/cameras.csv",
                         .camsolve = IsisOptions::Solve::accelerations,
                         .spsolve = IsisOptions::Solve::constants,
                         .camera_angles_sigma = {0.01, 0.005, 0.002},
                         .spacecraft_position_sigma = {50}};
  }

  Summary adjust(const char* out = "out", const TestHooks& hooks = {}) const {
    return run_adjustment(*this / "in/network.net", *this / out, options, hooks);
  }

  /// Writes the network again, with each point as `change` leaves it.
  void rewrite(const std::function<void(isis::ControlPoint&)>& change) const {
    const auto given = isis::NetworkReader::open(*this / "in/network.net");
    isis::NetworkWriter writer(*this / "in/network.net", given->header);
    std::string message;
    for (isis::ControlPoint point; given->next(point); writer.add(message, point.measures.size()))
      change(point), isis::encode_new(point, message);
    writer.close();
  }

  Options options = test_options();
};

}  // namespace quire::test
