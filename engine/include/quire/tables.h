#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "quire/error.h"

namespace quire {

/// A view of the caller's values. NaN and "" stand for an empty cell. Whole numbers may serve as ids.
struct InputColumn {
  /// For a column that mixes them, as in 0.003 and "5mm+1ppm".
  using Cell = std::variant<double, std::int64_t, std::string_view>;

  std::string name;
  std::variant<std::span<const double>, std::span<const std::int64_t>, std::span<const std::string>,
               std::span<const Cell>>
      values;
};

class CellSpool;

/// A project's tables, given as arrays. They go to disk as they are added, so they may be larger than memory.
class InputTables {
 public:
  /// They lie in a new folder inside `place`, by default a temporary one, until this object is destroyed.
  explicit InputTables(const std::filesystem::path& place = {});
  InputTables(InputTables&& other) noexcept;
  InputTables& operator=(InputTables&& other) noexcept;
  ~InputTables();

  /// Appends rows to a table such as "observations". Every batch has the same columns. A call that throws adds nothing.
  void add(const std::string& table, const std::vector<InputColumn>& columns);
  /// What project.toml would hold.
  void set_settings(std::string_view toml);

  const std::filesystem::path& folder() const;

 private:
  CellSpool& spool() const;
  std::unique_ptr<CellSpool> spool_;
};

/// Rows of a result table, by column. A figure that does not exist is NaN.
struct ResultBatch {
  std::size_t rows = 0;
  std::map<std::string, std::vector<double>> numbers;
  std::map<std::string, std::vector<std::string>> texts;
};

/// Streams a table of the finished results in `out`: its typed columns if there are any, or else its CSV.
class ResultReader {
 public:
  /// Their names, such as "points".
  static std::vector<std::string> tables(const std::filesystem::path& out);

  /// Reads only `columns`, or without any all of them.
  ResultReader(const std::filesystem::path& out, const std::string& table,
               const std::vector<std::string>& columns = {});
  ResultReader(ResultReader&& other) noexcept;
  ResultReader& operator=(ResultReader&& other) noexcept;
  ~ResultReader();

  /// All that the table has, in their order.
  const std::vector<std::string>& columns() const;
  /// The next rows. At the end of the table the batch has none.
  ResultBatch read(std::size_t most_rows = SIZE_MAX);

 private:
  struct Impl;
  Impl& impl() const;
  std::unique_ptr<Impl> impl_;
};

}  // namespace quire
