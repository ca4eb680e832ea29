// Making mistakes in a simulated block, and seeing what came of them.
#pragma once

#include <functional>

#include "tests/support/results.h"

namespace quire::test {

using Rows = std::vector<CsvRecord>;

/// A block of 20 images with control, in folder/in.
void simulate_block(const Scratch& folder);
void edit_table(const std::filesystem::path& path, const std::function<void(Rows&)>& edit);
std::vector<CsvRecord*> control_of(Rows& points);

/// The largest error of a point in folder/out, in its own sd.
double worst_point_error(const Scratch& folder);
/// The messages of that kind and severity, one to a line.
std::string findings_of_kind(const Summary& summary, std::string_view kind, Severity severity);
bool names(const std::string& messages, const std::string& id);

}  // namespace quire::test
