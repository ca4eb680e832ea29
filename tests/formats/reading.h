// Reads an input whole, for tests to look at.
#pragma once

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "engine/formats/input.h"
#include "tests/support/mentions.h"

namespace quire::test {

struct WholeInput : RecordSink {
  explicit WholeInput(const std::filesystem::path& path, const ReadOptions& options = {},
                      const Workers* threads = nullptr);

  void add(const PointRecord& point) override;
  void add(const RayRecord& ray) override;
  void warn(const Warning& warning) override { warnings.push_back(warning); }
  void leave_out(const Warning& ray) override { left_out.push_back(ray); }
  void make_room(std::size_t bytes) override { announced += bytes; }
  const Workers* workers() const override { return parsers; }

  /// Everything that was read, to 13 digits.
  std::string listing() const;
  /// Σ(v/σ)² at the start values.
  double vtpv() const;

  std::map<std::string, PointRecord> points;
  std::vector<std::pair<std::string, RayRecord>> rays;
  std::vector<Warning> warnings;
  std::vector<Warning> left_out;
  std::size_t announced = 0;
  const Workers* parsers;
  Network network;
};

/// In their order, each followed by a blank.
std::string warning_kinds(const WholeInput& input);

/// The message of the InputError that the action throws, or "accepted".
std::string refusal_of(const std::function<void()>& action);

/// By file name.
using FolderContent = std::map<std::string, std::string>;
void write_folder(const std::filesystem::path& folder, const FolderContent& content);

/// Two camera models, a rig, every kind of sigma, and ids that invite trouble.
FolderContent awkward_project();
/// Two cameras, three points.
std::string tiny_bal();
/// The same network with an unreconstructed camera between the two.
std::string tiny_bundler();

}  // namespace quire::test
