#include "engine/formats/isis/network/pvl.h"

#include <fmt/format.h>

#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

// Follows quotes and lists across lines.
struct PvlNesting {
  /// The line without its comment.
  std::string_view scan(std::string_view text) {
    for (std::size_t i = 0; i < text.size(); ++i) {
      const char c = text[i];
      const bool starts_word =
          i == 0 || is_blank(text[i - 1]) || std::string_view("=(,").find(text[i - 1]) != text.npos;
      if (quote != 0) {
        quote = c == quote ? '\0' : quote;
      } else if ((c == '"' || c == '\'') && starts_word) {
        quote = c;
      } else if ((c == '#' || text.substr(i, 2) == "/*") && (i == 0 || is_blank(text[i - 1]))) {
        return trim_blanks(text.substr(0, i));
      } else {
        depth += (c == '(' && starts_word) - (c == ')' && depth > 0);
      }
    }
    return text;
  }

  char quote = 0;
  int depth = 0;
};

}  // namespace

bool PvlStatement::opens(std::string_view name) const {
  return (key == "object" || key == "group") && values.size() == 1 && lower_case(values[0]) == name;
}

bool PvlReader::read_statement(std::uint64_t& line) {
  joined_.clear();
  PvlNesting nesting;
  for (std::string_view text; lines_.next(text);) {
    text = nesting.scan(trim_blanks(text));
    if (text.empty() && joined_.empty()) continue;
    if (joined_.empty()) line = lines_.line();
    const bool word_goes_on = text.ends_with('-');
    joined_.append(text.substr(0, text.size() - word_goes_on));
    if (!word_goes_on && nesting.quote == 0 && nesting.depth == 0) return true;
    if (!word_goes_on) joined_ += ' ';
    if (joined_.size() > kMaxLineLength) break;
  }
  if (!joined_.empty()) fail(line, "a quote or list opens here and never closes; the file may be truncated");
  return false;
}

bool PvlReader::next(PvlStatement& statement) {
  if (!read_statement(statement.line)) return false;
  const std::size_t equals = joined_.find('=');
  statement.key = lower_case(trim_blanks(std::string_view(joined_).substr(0, equals)));
  std::erase(statement.key, '_');
  statement.values.clear();
  statement.unit.clear();
  if (equals != std::string::npos) split_values(trim_blanks(std::string_view(joined_).substr(equals + 1)), statement);
  if (equals == std::string::npos && !statement.closes() && statement.key != "end")
    fail(statement.line, fmt::format("{} is no statement such as 'Key = value'", in_quotes(joined_)));
  return true;
}

void PvlReader::split_values(std::string_view text, PvlStatement& statement) const {
  const bool list = text.starts_with('(');
  text.remove_prefix(list);
  while (!(text = trim_blanks(text)).empty()) {
    const char first = text[0];
    const bool quoted = first == '"' || first == '\'';
    const std::size_t end = quoted || first == '<' ? text.find(quoted ? first : '>', 1)
                                                   : std::min(text.find_first_of(list ? ",)<" : "<"), text.size());
    if (end == std::string_view::npos) fail(statement.line, "a quote or unit opens here and never closes");
    if (first == '<') {
      statement.unit = lower_case(text.substr(1, end - 1));
    } else if (quoted || end > 0) {
      statement.values.emplace_back(quoted ? text.substr(1, end - 1) : trim_blanks(text.substr(0, end)));
    }
    text.remove_prefix(quoted || first == '<' || end == 0 ? end + 1 : end);
  }
}

double PvlReader::number(const PvlStatement& statement, std::size_t index) const {
  const std::string& value = statement.values.size() > 1 ? statement.values[index] : text(statement);
  const std::optional<double> number = parse_number(value);
  if (!number) fail(statement.line, fmt::format("{} is {}, which is not a number", statement.key, in_quotes(value)));
  return *number;
}

const std::string& PvlReader::text(const PvlStatement& statement) const {
  if (statement.values.size() != 1) fail(statement.line, in_quotes(statement.key) + " needs one value");
  return statement.values[0];
}

void PvlReader::fail(std::uint64_t line, const std::string& cause) const {
  throw InputError(lines_.file(), line, cause);
}

}  // namespace quire
