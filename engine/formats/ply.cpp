#include "engine/formats/ply.h"

#include <fmt/format.h>

#include <cmath>

namespace quire {

std::string ply_header(std::uint64_t points) {
  const std::string count = std::to_string(points);
  std::string header =
      fmt::format("ply\nformat binary_little_endian 1.0\ncomment written by quire{}\nelement vertex {}\n",
                  std::string(20 - count.size(), ' '), count);
  for (const char* axis : {"x", "y", "z"}) header += fmt::format("property double {}\n", axis);
  for (const char* field : {"sd_x", "sd_y", "sd_z", "sd_3d", "rays"}) {
    header += fmt::format("property float scalar_{}\n", field);
  }
  return header + "end_header\n";
}

void append_ply_point(std::string& out, const std::array<double, 3>& position, const std::array<double, 3>& sd,
                      std::uint32_t rays) {
  const double length = std::sqrt(sd[0] * sd[0] + sd[1] * sd[1] + sd[2] * sd[2]);
  const float fields[] = {static_cast<float>(sd[0]), static_cast<float>(sd[1]), static_cast<float>(sd[2]),
                          static_cast<float>(length), static_cast<float>(rays)};
  out.append(reinterpret_cast<const char*>(position.data()), sizeof position);
  out.append(reinterpret_cast<const char*>(fields), sizeof fields);
}

}  // namespace quire
