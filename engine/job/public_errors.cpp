#include "engine/job/public_errors.h"

#include <fmt/format.h>

#include <filesystem>
#include <new>

#include "kernels/backend.h"
#include "quire/error.h"
#include "storage/error.h"
#include "storage/file.h"
#include "storage/invariant.h"
#include "storage/machine.h"

namespace quire {

void with_public_errors(const std::function<void()>& action) {
  try {
    action();
  } catch (const StorageError& error) {
    throw MachineError(error.what());
  } catch (const DeviceError& error) {
    throw MachineError(error.what());
  } catch (const std::filesystem::filesystem_error& error) {
    throw MachineError(write_failure(error.path1(), error.code().value()));
  } catch (const BrokenInvariant& error) {
    throw Error(fmt::format("quire has a fault: {}. Please report it, with the input if you can", error.what()));
  } catch (const std::bad_alloc&) {
    throw MachineError(memory_failure());
  }
}

}  // namespace quire
