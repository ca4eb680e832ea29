#include "engine/network/track.h"

#include <algorithm>
#include <cstring>

#include "storage/invariant.h"

namespace quire {

std::size_t Track::write(std::span<const Ray> new_rays, std::span<const Moment> new_moments, const Triple& sigmas,
                         std::string_view new_id, std::byte* out) const {
  ensure(new_id.size() <= UINT16_MAX && new_moments.size() <= UINT16_MAX, "id and moments fit their track");
  Track header = *this;
  header.ray_count = static_cast<std::uint32_t>(new_rays.size());
  header.moment_count = static_cast<std::uint16_t>(new_moments.size());
  header.id_length = static_cast<std::uint16_t>(new_id.size());
  header.has_sigma = std::any_of(sigmas.begin(), sigmas.end(), [](double sigma) { return !std::isnan(sigma); });
  if (out == nullptr) return header.bytes();
  std::memset(out + header.bytes() - 8, 0, 8);
  std::memcpy(out, &header, sizeof header);
  Ray* end = std::copy(new_rays.begin(), new_rays.end(), reinterpret_cast<Ray*>(out + sizeof header));
  void* rest = std::copy(new_moments.begin(), new_moments.end(), reinterpret_cast<Moment*>(end));
  if (header.has_sigma) std::memcpy(rest, &sigmas, sizeof sigmas);
  std::memcpy(out + header.id_offset(), new_id.data(), new_id.size());
  return header.bytes();
}

void store_page(Table& table, std::uint64_t index, std::span<const std::byte> bytes) {
  std::copy(bytes.begin(), bytes.end(), table.create(index, bytes.size()).data());
}

}  // namespace quire
