// What an adjustment's options and input mean for its folders.
#pragma once

#include "engine/formats/input.h"
#include "engine/job/fingerprint.h"

namespace quire {

/// Throws InputError for options that make no sense, alone or together.
const Options& checked(const Options& options);

/// The files that may be written, and those that must not be overwritten.
std::vector<std::string> result_names(const Input& input);
std::vector<std::filesystem::path> all_inputs(const Input& input, const Options& options);

/// What the solution depends on, and what changes only the output.
Fingerprint solution_fingerprint(const Input& input, const Options& options);
std::string result_settings(const Options& options);

}  // namespace quire
