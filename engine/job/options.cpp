#include "engine/job/options.h"

#include <fmt/format.h>

#include "kernels/devices.h"
#include "quire/error.h"

namespace quire {

void check_options(const RunOptions& options) {
  if (!(options.alpha > 0 && options.alpha < 1))
    throw InputError(fmt::format("--alpha is {}; it must lie between 0 and 1, as 0.001 does", options.alpha));
  if (!(options.power > options.alpha && options.power < 1)) {
    throw InputError(fmt::format("--power is {}; it must lie between --alpha and 1, as 0.8 does", options.power));
  }
  if (!(options.checkpoint_every >= 0)) throw InputError("--checkpoint-every must be 0 or more seconds");
  if (options.threads < 0 || options.threads > 4096)
    throw InputError("--threads must be from 1 to 4096, or 0 for every core");
  if (!options.csv && !options.columns) throw InputError("the result tables need a form: csv, columns or both");
  try {
    parse_device(options.device);
  } catch (const std::invalid_argument& error) {
    throw InputError(error.what());
  }
}

void refuse_iterative(const RunOptions& options) {
  if (options.method == Method::iterative)
    throw InputError("--method iterative is only for adjusting a network; choose cholesky or qr");
}

void require_result_folder(const std::filesystem::path& out) {
  if (out.empty()) throw InputError("the results need a folder; name one with -o");
}

}  // namespace quire
