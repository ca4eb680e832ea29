#include "engine/formats/pck/text_kernel.h"

#include <array>

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/numbers.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

void refuse_binary_kernel(const std::filesystem::path& path) {
  std::array<char, 8> start{};
  const std::string_view magic(start.data(), open_bytes(path)->read(start.data(), start.size()));
  for (const std::string_view binary : {"DAF/", "DAS/", "NAIF/DA", "DAFETF", "DASETF"}) {
    if (!magic.starts_with(binary)) continue;
    throw InputError(path.string(), 0,
                     "this is a binary SPICE kernel, which has no IAU coefficients; give a text PCK such as "
                     "pck00011.tpc, or write the model under [body] in project.toml");
  }
}

class KernelParser {
 public:
  KernelParser(const std::filesystem::path& path, KernelPool& pool) : lines_(path), pool_(pool) {}

  void parse() {
    bool in_data = false;
    bool had_data = false;
    for (std::string_view line; lines_.next(line);) {
      rest_ = trim_blanks(line);
      if (rest_ == "\\begindata" || rest_ == "\\begintext") {
        refuse_open_assignment();
        in_data = rest_ == "\\begindata";
        had_data = had_data || in_data;
      } else if (in_data && !rest_.empty()) {
        if (variable_ == nullptr) begin_assignment();
        read_values();
      }
    }
    refuse_open_assignment();
    if (!had_data) throw InputError(lines_.file(), 0, "there is no \\begindata line, so this is not a text PCK");
  }

 private:
  void refuse_open_assignment() const {
    if (variable_ == nullptr) return;
    throw InputError(lines_.file(), variable_->line,
                     "the values of " + name_ + " never end; a ')' is missing or the file is cut short");
  }

  void begin_assignment() {
    const std::size_t equals = rest_.find('=');
    std::string_view name = rest_.substr(0, equals);
    const bool extends = name.ends_with('+');
    name = trim_blanks(name.substr(0, name.size() - (extends ? 1 : 0)));
    if (equals == std::string_view::npos || name.empty() || name.find_first_of(" \t,()") != std::string_view::npos) {
      lines_.fail("expected NAME = VALUES but found " + in_quotes(rest_) + "; comments belong after \\begintext");
    }
    name_ = name;
    variable_ = &pool_[name_];
    if (!extends) *variable_ = {};
    variable_->file = lines_.file();
    variable_->line = lines_.line();
    rest_.remove_prefix(equals + 1);
    values_ = 0;
    in_list_ = false;
    tight_pair_.clear();
    has_blanks_ = false;
  }

  /// A list in parentheses may span lines. Bare values end with their line.
  void read_values() {
    while (skip_separators()) {
      if (rest_.front() == '(' && !in_list_ && values_ == 0) {
        in_list_ = true;
        rest_.remove_prefix(1);
      } else if (rest_.front() == ')' && in_list_) {
        in_list_ = false;
        rest_.remove_prefix(1);
        if (values_ == 0) lines_.fail(name_ + " has no values");
        if (skip_separators()) lines_.fail(in_quotes(rest_) + " follows the values of " + name_ + "; start a new line");
      } else {
        read_value();
      }
    }
    if (!in_list_ && values_ > 0) variable_ = nullptr;
  }

  bool skip_separators() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t,"), rest_.size()));
    return !rest_.empty();
  }

  void read_value() {
    ++values_;
    if (rest_.front() == '\'') {  // A doubled quote inside reads as two strings in a row, which does no harm.
      const std::size_t end = rest_.find('\'', 1);
      if (end == std::string_view::npos) lines_.fail("a string in " + name_ + " lacks its closing quote");
      rest_.remove_prefix(end + 1);
      variable_->has_text = true;
      return;
    }
    const std::string_view word = rest_.substr(0, rest_.find_first_of(" \t,)", 1));
    rest_.remove_prefix(word.size());
    if (word.front() == '@') {
      variable_->has_text = true;
    } else if (const auto number = parse_number(word)) {
      variable_->numbers.push_back(*number);
      note_separator(word);
    } else {
      lines_.fail(in_quotes(word) + " in " + name_ + " is not a number" + (in_list_ ? "; is a ')' missing?" : ""));
    }
  }

  /// A comma separates values, so 0,108 is two of them. Where blanks do that job, it was meant as one.
  void note_separator(std::string_view word) {
    const std::size_t next = rest_.find_first_not_of(" \t,");
    if (next == std::string_view::npos || rest_[next] == ')') return;
    const std::string_view following = rest_.substr(next, rest_.find_first_of(" \t,)", next) - next);
    if (next > 1 || rest_[0] != ',') {
      has_blanks_ = true;
    } else if (parse_integer(word) && is_digit(following[0]) && following.find('.') == std::string_view::npos) {
      if (tight_pair_.empty()) tight_pair_.append(word).append(",").append(following);
    }
    if (has_blanks_ && !tight_pair_.empty()) variable_->decimal_comma = tight_pair_;
  }

  LineReader lines_;
  KernelPool& pool_;
  std::string_view rest_;
  std::string name_;
  KernelVariable* variable_ = nullptr;  ///< Null between assignments.
  std::size_t values_ = 0;
  bool in_list_ = false;
  std::string tight_pair_;
  bool has_blanks_ = false;
};

}  // namespace

void load_text_kernel(const std::filesystem::path& path, KernelPool& pool) {
  refuse_binary_kernel(path);
  KernelParser(path, pool).parse();
}

}  // namespace quire
