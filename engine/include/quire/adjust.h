#pragma once

#include "quire/error.h"
#include "quire/options.h"
#include "quire/summary.h"
#include "quire/tables.h"

namespace quire {

/// What `quire adjust` does: reads a project folder, COLMAP model, BAL file or Bundler file, and writes the results to
/// the folder `out`. The same call continues an interrupted one. Throws InputError, MachineError or Cancelled; a run
/// that does not converge returns normally, and says so in the summary.
Summary adjust(const std::filesystem::path& input, const std::filesystem::path& out, const Options& options = {});
/// The same for a project in memory. Tables with the same contents continue an interrupted call.
/// It is no overload, so that `adjust` can be passed to std::async and the like.
Summary adjust_tables(const InputTables& input, const std::filesystem::path& out, const Options& options = {});

}  // namespace quire
