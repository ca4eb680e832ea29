#include "tests/migration/old_folder.h"

#include <doctest/doctest.h>

#include <cmath>
#include <sstream>

namespace quire::test {

std::filesystem::path old_archive(const std::string& name) {
  return std::filesystem::path(QUIRE_SOURCE_DIR) / "tests/migration/folders" / (name + ".tar.gz");
}

OldFolder::OldFolder(const std::filesystem::path& archive) {
  const Finished tar = run_shell("tar xzf '" + std::filesystem::absolute(archive).string() + "'", scratch_.path());
  REQUIRE_MESSAGE(tar.status == 0, tar.output);
}

void OldFolder::watch(RunOptions& options) {
  solves.clear();
  repairs_.clear();
  options.on_message = [this](std::string_view text, bool /*important*/) {
    std::istringstream words{std::string(text)};
    std::string first, colon, label;
    if (Solve solve; words >> first >> solve.number >> colon >> label >> solve.vtpv && first == "iteration")
      solves.push_back(solve);
  };
  options.on_warning = [this](std::string_view text) {
    if (text.find("damaged") != std::string_view::npos) repairs_ += text;
  };
}

void OldFolder::check_continued(const Summary& summary) const {
  CHECK(summary.resumed);
  CHECK(repairs_ == "");
  CHECK(summary.converged);
  CHECK(summary.self_check_passed);
}

void check_same_figures(const std::filesystem::path& found, const std::filesystem::path& expected,
                        const std::vector<std::string>& key,
                        const std::vector<std::pair<std::string, std::string>>& columns) {
  const auto ours = read_csv_by(found, key);
  const auto theirs = read_csv_by(expected, key);
  REQUIRE(!theirs.empty());
  REQUIRE(ours.size() == theirs.size());
  for (const auto& row : theirs) {
    for (const auto& column : columns) {
      INFO(column.first, " of ", row.first);
      const double sd = row.second(column.second);
      REQUIRE(std::abs(ours.at(row.first)(column.first) - row.second(column.first)) < 1e-3 * sd);
      REQUIRE(std::abs(ours.at(row.first)(column.second) - sd) < 1e-5 * sd);
    }
  }
}

}  // namespace quire::test
