// What streams from a reader into the engine. Views are valid during the call only.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/model/network.h"

namespace quire {

class Workers;

inline constexpr std::size_t kMaxIdLength = 1024;

struct PointRecord {
  std::string_view id;
  std::array<Parameter, 3> position;
  PointRole role = PointRole::tie;
  std::uint64_t line = 0;
};

/// One image point.
struct RayRecord {
  std::string_view point;
  std::uint32_t image = 0;  ///< In Network::images.
  std::uint16_t group = 0;  ///< In Network::groups.
  std::array<double, 2> measured{};
  std::array<double, 2> sigma{1, 1};
};

/// A row of warnings.csv.
struct Warning {
  std::string kind;  ///< A short name that scripts can rely on, such as "single_ray".
  std::string image;
  std::string point;
  std::string message;

  void fields(auto& visit) { visit(kind, image, point, message); }
};

/// Takes points and rays in any order. A point that is also an object of the network gets its parameters from here.
class RecordSink {
 public:
  virtual ~RecordSink() = default;
  virtual void add(const PointRecord& point) = 0;
  virtual void add(const RayRecord& ray) = 0;
  virtual void warn(const Warning& warning) = 0;
  /// An image point that the reader does not pass on, for rejected.csv. `kind` is the reason.
  virtual void leave_out(const Warning& ray) { warn(ray); }
  /// Announces that the reader is about to allocate this much; throws if the memory ceiling does not allow it.
  virtual void make_room(std::size_t /*bytes*/) {}
  /// Threads that the reader may parse on. Any of them may then call the sink, one at a time.
  virtual const Workers* workers() const { return nullptr; }
  /// Announces records of about this size, at a moment when the workers are idle.
  virtual void expect(std::size_t /*bytes*/) {}
};

/// Where a network comes from. Files are one such source.
class RecordSource {
 public:
  virtual ~RecordSource() = default;
  /// Streams the points and rays into the sink, and returns the rest.
  virtual Network read(RecordSink& sink) const = 0;
  /// About how much there is to read.
  virtual std::uint64_t bytes() const = 0;
};

}  // namespace quire
