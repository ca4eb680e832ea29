// The long tables of one run, and how their rows are put together.
#pragma once

#include <map>

#include "engine/formats/text/csv_cells.h"
#include "engine/job/result_folder.h"

namespace quire {

/// Statistics are written with this many significant digits, and values with all of theirs.
inline constexpr int kFigureDigits = 10;

inline constexpr const char* kSingularitiesHeader = "object,id,component,cause\n";
inline constexpr const char* kWarningsHeader = "kind,image,point,message\n";

/// Appends one CSV row, and ends it when it goes out of scope.
class Row {
 public:
  explicit Row(std::string& out) : out_(out) {}
  ~Row() { out_.back() = '\n'; }

  Row& id(std::string_view text) { return append_id(out_, text), next(); }
  Row& value(double number) { return append_number(out_, number), next(); }
  Row& figure(double number, int digits = kFigureDigits) { return append_number(out_, number, digits), next(); }
  Row& integer(std::int64_t number) { return append_integer(out_, number), next(); }

 private:
  Row& next() { return out_ += ',', *this; }
  std::string& out_;
};

class Drafts {
 public:
  using State = std::map<std::string, DraftFile::Marks>;

  Drafts(std::filesystem::path folder, bool compress, State& state)
      : folder_(std::move(folder)), compress_(compress), state_(state) {}

  /// Starts the file with `header` unless it is being continued. Only `long_table`s are ever compressed.
  DraftFile& open(const std::string& name, const std::string& header, bool long_table = false);
  /// Before a checkpoint.
  void mark();

 private:
  std::filesystem::path folder_;
  bool compress_;
  State& state_;
  std::map<std::string, DraftFile> files_;
};

}  // namespace quire
