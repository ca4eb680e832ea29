#pragma once

#include "engine/commands/solve/matrix_import.h"

namespace quire {

/// What `quire solve` does. The same call continues an interrupted one.
Summary solve_matrices(const MatrixFiles& files, const std::filesystem::path& out, const RunOptions& options,
                       const TestHooks& hooks = {});

}  // namespace quire
