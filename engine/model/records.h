// What streams from a reader into the engine. Views are valid during the call only.
#pragma once

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

#include "engine/model/network.h"

namespace quire {

class Pager;
class Workers;

inline constexpr std::size_t kMaxIdLength = 1024;

struct PointRecord {
  std::string_view id;
  std::array<Parameter, 3> position;
  PointRole role = PointRole::tie;
  std::uint64_t line = 0;
  bool compass = false;  ///< The sigmas go along east, north and up of Network::globe.
};

/// One image point.
struct RayRecord {
  std::string_view point;
  std::uint32_t image = 0;  ///< In Network::images.
  std::uint16_t group = 0;  ///< In Network::groups.
  std::array<double, 2> measured{};
  std::array<double, 2> sigma{1, 1};
  const Moment* moment = nullptr;  ///< If the image has a Flight.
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
  /// For a reader that must sort. Its tables have names that start with "reading_".
  virtual Pager* pager() const { return nullptr; }
  /// For a reader that may find many measurements, before it adds the first.
  virtual void page(MeasurementList& /*measurements*/) {}
};

/// Passes everything on. Derive from it to look at some of the records, or to change them.
class ForwardingSink : public RecordSink {
 public:
  explicit ForwardingSink(RecordSink& next) : next_(next) {}

  void add(const PointRecord& point) override { next_.add(point); }
  void add(const RayRecord& ray) override { next_.add(ray); }
  void warn(const Warning& warning) override { next_.warn(warning); }
  void leave_out(const Warning& ray) override { next_.leave_out(ray); }
  void make_room(std::size_t bytes) override { next_.make_room(bytes); }
  const Workers* workers() const override { return next_.workers(); }
  void expect(std::size_t bytes) override { next_.expect(bytes); }
  Pager* pager() const override { return next_.pager(); }
  void page(MeasurementList& measurements) override { next_.page(measurements); }

 protected:
  RecordSink& next_;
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
