// The words of a project folder that its reader and its writer share.
#pragma once

#include <array>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/formats/text/csv_reader.h"
#include "engine/model/network.h"

namespace quire {

/// The first spelling of each value, in the enum's order.
inline constexpr std::array<std::string_view, 4> kRotationOrderNames = {"xyz", "zxy", "zyx", "yxz"};
inline constexpr std::array<std::string_view, 3> kAngleUnitNames = {"degrees", "gon", "radians"};
inline constexpr std::array<std::string_view, 3> kPointRoleNames = {"", "check", "datum"};

/// x y z omega phi kappa
const std::vector<std::string>& pose_columns();

/// Also takes the angles' names ("kappa omega phi"), their initials, or axis numbers ("2-1-3").
std::optional<RotationOrder> parse_rotation_order(std::string_view text);
std::optional<AngleUnit> parse_angle_unit(std::string_view text);

/// The order in the row's cell, or `fallback` if that is empty.
RotationOrder read_rotation_order(const CsvReader& table, CsvColumn column, RotationOrder fallback);
/// Network::group, with the file and line in its refusal.
std::uint16_t group_of_row(const CsvReader& table, std::string_view name, Network& network);
/// For Measurement::file. The name is added if it is new.
std::uint8_t file_number(Network& network, const std::string& name);
/// Turns a zenith angle of 0 or half a circle, with its two heights, into a plumb sight.
void make_plumb(Measurement& zenith);
/// Once any angles are not in xyz, every row that is written names its order, so that no project's default misreads it.
bool states_rotation_orders(const Network& network);

}  // namespace quire
