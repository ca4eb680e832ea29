#pragma once

#include <stdexcept>
#include <string>

namespace quire {

/// A read or write failed, or the memory ceiling is too low.
struct StorageError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Stored data is not what was written.
struct DamagedStore : StorageError {
  DamagedStore(std::string table_name, const std::string& cause)
      : StorageError("the work folder is damaged: " + cause), table(std::move(table_name)) {}
  std::string table;
};

}  // namespace quire
