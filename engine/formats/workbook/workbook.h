// An .xlsx workbook whose sheets are a project's tables.
#pragma once

#include "engine/formats/input.h"

namespace quire {

/// Writes the sheets as tables in a temporary folder, and reads that. Messages name the sheets and their rows.
Network read_workbook(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
