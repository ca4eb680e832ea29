// A run that an earlier quire left unfinished, unpacked so that this one can continue it.
#pragma once

#include "tests/support/results.h"

namespace quire::test {

/// An archive of tests/migration/folders. It holds the input `in`, the interrupted `out`, and in `whole` the tables of
/// the same program's uninterrupted run.
std::filesystem::path old_archive(const std::string& name);

class OldFolder {
 public:
  explicit OldFolder(const std::filesystem::path& archive);
  OldFolder(const OldFolder&) = delete;
  OldFolder& operator=(const OldFolder&) = delete;

  std::filesystem::path operator/(const std::filesystem::path& name) const { return scratch_ / name; }

  /// Makes the run report to this object.
  void watch(RunOptions& options);
  /// Checks that the watched run went on from the old work, and neither repaired it nor started again.
  void check_continued(const Summary& summary) const;

  struct Solve {
    int number = 0;
    double vtpv = 0;
  };
  /// The iterations of the watched run.
  std::vector<Solve> solves;

 private:
  Scratch scratch_;
  std::string repairs_;
};

/// Each of `columns` to a thousandth of its sd, and that sd to five digits. A column is a pair of names: value and sd.
void check_same_figures(const std::filesystem::path& found, const std::filesystem::path& expected,
                        const std::vector<std::string>& key,
                        const std::vector<std::pair<std::string, std::string>>& columns);

}  // namespace quire::test
