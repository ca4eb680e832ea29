// The options that every kind of job shares.
#pragma once

#include <filesystem>

#include "quire/options.h"

namespace quire {

/// All three throw InputError for values that make no sense.
void check_options(const RunOptions& options);
void require_result_folder(const std::filesystem::path& out);
/// For the commands that cannot do without a factor.
void refuse_iterative(const RunOptions& options);

/// As --method spells it.
inline const char* method_name(Method method) {
  return method == Method::qr ? "qr" : method == Method::iterative ? "iterative" : "cholesky";
}

}  // namespace quire
