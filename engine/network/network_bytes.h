#pragma once

#include "engine/linear/memory_estimates.h"
#include "engine/model/network.h"

namespace quire {

/// The counts that a network's memory depends on.
struct NetworkSize {
  std::size_t objects = 0, parameters = 0, measurements = 0, images = 0;
  std::size_t id_bytes = 0;
  std::size_t flights = 0;
  std::size_t sets = 0;  ///< Of the objects, those that are foreseen to share the block of their station.

  static NetworkSize of(const Network& network) {
    NetworkSize size{network.objects.size(), network.parameters.size(), network.measurements.size(),
                     network.images.size()};
    for (const Object& object : network.objects) size.id_bytes += object.id.size();
    for (const Image& image : network.images) size.id_bytes += image.id.size();
    size.flights = network.flights.size();
    return size;
  }

  std::size_t bytes() const {
    return estimate::kNetworkPerObject * objects + estimate::kNetworkPerImage * images +
           estimate::kNetworkPerParameter * parameters + id_bytes + sizeof(Flight) * flights;
  }
  /// What writing the results adds.
  std::size_t result_bytes() const {
    const std::size_t copies = images > 0 ? estimate::kNetworkCopiesForResults * bytes() : 0;
    return std::max(copies, estimate::kResultsPerParameter * parameters) + estimate::region_bytes(measurements);
  }
};

}  // namespace quire
