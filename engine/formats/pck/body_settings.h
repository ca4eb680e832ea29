// The [body] section of project.toml; docs/planetary.md describes its keys.
#pragma once

#include <filesystem>
#include <vector>

#include "engine/formats/text/settings.h"
#include "engine/model/records.h"

namespace quire {

/// The kernels that the section names, relative to the folder of project.toml.
std::vector<std::filesystem::path> body_kernels(Settings& settings);

/// If there is such a section, sets Network::rotation and adds Network::body.
/// The body has no parameters when nothing is estimated.
std::vector<Warning> read_body(Settings& settings, Network& network);

/// A section that read_body reads back without a kernel, with the values of Network::parameters. Empty without a body.
std::string body_section(const Network& network);

}  // namespace quire
