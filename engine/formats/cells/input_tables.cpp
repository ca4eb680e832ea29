#include <fmt/format.h>

#include <algorithm>

#include "engine/formats/cells/cell_spool.h"
#include "engine/formats/cells/table_wording.h"
#include "engine/formats/text/output_file.h"
#include "engine/formats/text/words.h"
#include "engine/job/public_errors.h"
#include "quire/tables.h"

namespace quire {

InputTables::InputTables(const std::filesystem::path& place) {
  with_public_errors([&] { spool_ = std::make_unique<CellSpool>(place); });
}

InputTables::InputTables(InputTables&& other) noexcept = default;
InputTables& InputTables::operator=(InputTables&& other) noexcept = default;
InputTables::~InputTables() = default;

CellSpool& InputTables::spool() const {
  if (!spool_) throw InputError("these InputTables have been moved from");
  return *spool_;
}

const std::filesystem::path& InputTables::folder() const { return spool().folder(); }

void InputTables::add(const std::string& table, const std::vector<InputColumn>& columns) {
  const std::vector<std::string>& names = project_table_names();
  if (std::ranges::count(names, table) == 0)
    throw InputError(fmt::format("a project has no table {}; its tables are {}", in_quotes(table), join_words(names)));
  with_public_errors([&] { spool().add(table, columns); });
}

void InputTables::set_settings(std::string_view toml) {
  OutputFile file(folder() / "project.toml");
  file.write(toml);
  file.close();
}

}  // namespace quire
