// The readers speak of files and lines. Whoever gave arrays knows only tables and rows.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/formats/input.h"
#include "quire/tables.h"

namespace quire {

/// Such as "points".
const std::vector<std::string>& project_table_names();

/// A message about the tables that a CellSpool keeps in `folder`.
std::string in_table_words(std::string text, const std::filesystem::path& folder,
                           const std::vector<std::string>& tables = project_table_names());

inline void reword_for(const Input& input, std::string& message) {
  if (input.from_memory) message = in_table_words(std::move(message), input.path);
}

/// Runs a command on the tables' folder, and rewords its refusal.
auto on_tables(const InputTables& tables, const auto& command) {
  if (std::error_code gone; std::filesystem::is_empty(tables.folder(), gone)) throw InputError("no tables are given");
  try {
    return command();
  } catch (const InputError& error) {
    throw InputError(in_table_words(error.what(), tables.folder()));
  }
}

}  // namespace quire
