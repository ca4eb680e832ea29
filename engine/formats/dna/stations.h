// The stations of a DNA network, and the frame that they are in.
#pragma once

#include <map>

#include "engine/formats/dna/entries.h"
#include "engine/formats/georeference/coordinate_system.h"
#include "engine/formats/georeference/geoid.h"
#include "engine/model/records.h"

namespace quire::dna {

class Stations {
 public:
  /// Keeps references to the network and the sink.
  Stations(std::string file, const std::filesystem::path& geoid, Network& network, RecordSink& sink);

  /// Gives the network its ellipsoid.
  void set_frame(const Frame& frame);
  void add(const StationEntry& station);
  /// The object of a station, which is made at the first call. kNone if there is no such station.
  std::uint32_t object(const std::string& name);
  const Vector3& position(const std::string& name) const { return entries_[index_.find(name)].position; }

  /// Why coordinates in that frame cannot be used with the stations', or nothing.
  std::string objection_to(const Frame& other) const;
  const std::string& file() const { return file_; }

 private:
  struct Entry {
    Vector3 position;
    std::uint32_t object;
  };

  Vector3 locate(const StationEntry& station);
  const CoordinateSystem& utm(const StationEntry& station);
  [[noreturn]] void refuse(const StationEntry& station, const std::string& cause) const;

  std::string file_;
  Geoid geoid_;
  Network& network_;
  RecordSink& sink_;
  Frame frame_;
  std::map<std::string, CoordinateSystem> zones_;
  IdIndex index_;
  std::vector<Entry> entries_;
};

}  // namespace quire::dna
