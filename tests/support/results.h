// Running adjustments, and reading what they wrote.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "engine/job/job.h"
#include "engine/simulate/simulate.h"
#include "quire/adjust.h"
#include "tests/support/files.h"

namespace quire::test {

struct CsvRecord : std::map<std::string, std::string> {
  /// NaN for an empty cell. Throws for a column that is not there.
  double operator()(const std::string& column) const;
};

/// A plain reader of our own output, independent of the product's.
std::vector<CsvRecord> read_csv(const std::filesystem::path& path);
/// By the cells of these columns, joined with "/".
std::map<std::string, CsvRecord> read_csv_by(const std::filesystem::path& path, const std::vector<std::string>& key);

void add_to(CsvRecord& row, const std::string& column, double amount);
/// In the order of the file's header. Columns that `cells` lacks stay empty.
void append_row(const std::filesystem::path& path, const CsvRecord& cells);
/// The text of observations.csv.
std::string rays_text(const std::vector<CsvRecord>& rays);

/// Every table in the folder, by name.
std::map<std::string, std::string> tables_in(const std::filesystem::path& folder);

/// Options with a ceiling that does not depend on the machine.
Options test_options();
Options with_snooping();
Summary run_adjustment(const std::filesystem::path& input, const std::filesystem::path& out,
                       const Options& options = test_options(), const TestHooks& hooks = {});
bool has_finding(const Summary& summary, std::string_view kind);

/// One submatrix to a partition, one partition to a page, and no page kept in memory.
TestHooks finest_paging();

/// A block small enough for a dense solution.
SimulateOptions small_block(std::uint64_t seed = 1);

struct Finished {
  int status;
  std::string output;  ///< Both streams.
};
/// Runs a shell command in which `quire` is the program under test.
Finished run_shell(const std::string& command, const std::filesystem::path& folder);

}  // namespace quire::test
