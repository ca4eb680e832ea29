#pragma once

#include <filesystem>
#include <string_view>
#include <vector>

#include "engine/model/network.h"
#include "tests/support/hybrid_network.h"

namespace quire::test {

/// The survey tables of a folder, with the values of points.csv in their point objects.
Network read_survey_network(const std::filesystem::path& folder, AngleUnit unit = AngleUnit::degrees);

/// Written, read and given all its start values.
Network started_hybrid_network(const HybridOptions& options);

/// Throws if there is none.
std::uint32_t find_object(const Network& network, ObjectKind kind, std::string_view id);

/// The largest residual in units of its sigma.
double worst_misfit(const Network& network);

}  // namespace quire::test
