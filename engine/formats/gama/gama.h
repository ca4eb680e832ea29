// GNU Gama's gama-local XML; see docs/gama.md.
#pragma once

#include "engine/formats/input.h"

namespace quire {

Network read_gama(const std::filesystem::path& file, const ReadOptions& options, RecordSink& sink);

}  // namespace quire
