// Surveys for tests: typed ones, and a seeded one with every kind of observation that a surveyor books.
#pragma once

#include "engine/model/rotation.h"
#include "tests/support/results.h"

namespace quire::test {

using Tables = std::map<std::string, std::string>;  ///< By file name.

/// A project in a scratch folder, and what quire makes of it.
class Survey {
 public:
  explicit Survey(const Tables& tables);

  const Summary& adjust(const Options& options = test_options(), const TestHooks& hooks = {});
  /// The message of the InputError, or nothing.
  std::string refusal(const Options& options = test_options());
  CsvRecord point(const std::string& id) const { return read_csv_by(out / "points.csv", {"point"}).at(id); }
  /// By "type/id/to/component".
  CsvRecord observation(const std::string& name) const;
  /// The messages of the findings of one kind.
  std::string found(const std::string& kind) const;

  Scratch scratch{Scratch::Place::memory};
  std::filesystem::path in = scratch / "in", out = scratch / "out";
  Summary summary;
};

struct FieldOptions {
  std::string axes = "en";
  bool clockwise = true;
  bool controlled = true;                  ///< P0 is fixed, and there are azimuths, baselines and observed coordinates.
  bool correlated = true;                  ///< The observations with labels form two clusters.
  double noise = 1;                        ///< In sigmas.
  std::map<std::string, double> blunders;  ///< In sigmas, by label.
  std::string without;                     ///< A label.
};

/// P0 to P5, and TOP plumb above P1. The labels are a1… for angles, h1… for levelling and b1… for baselines.
Tables field_book(const FieldOptions& options = {});
/// East, north and up.
const std::vector<Vector3>& field_truth();

/// The largest difference between two results in these columns of a table, with points matched by id and other rows by
/// their order.
double largest_difference(const std::filesystem::path& a, const std::filesystem::path& b, const std::string& table,
                          const std::vector<std::string>& columns);

}  // namespace quire::test
