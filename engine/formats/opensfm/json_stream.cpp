#include "engine/formats/opensfm/json_stream.h"

#include <fmt/format.h>

#include "engine/formats/text/encoding.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire::opensfm {
namespace {

// These bound the memory of one piece. A shot with its mesh stays far below them.
constexpr std::size_t kMostValues = 200'000, kMostMembers = 4096, kDeepest = 32;

/// The parser's events.
class PieceBuilder {
 public:
  PieceBuilder(const std::filesystem::path& path, JsonText& text, int whole,
               const std::function<void(JsonPiece&)>& visit)
      : text_(text), whole_(whole), visit_(visit), piece_{path.string(), &text} {}

  bool null() { return scalar(nullptr); }
  bool boolean(bool value) { return scalar(value); }
  bool number_integer(std::int64_t value) { return scalar(value); }
  bool number_unsigned(std::uint64_t value) { return scalar(value); }
  bool number_float(double value, const std::string& /*text*/) { return scalar(value); }
  bool string(std::string& value) { return scalar(value); }
  static bool binary(Json::binary_t& /*value*/) { return false; }
  bool key(std::string& key) { return key_ = key, true; }
  bool start_object(std::size_t /*size*/) { return start(JsonPiece::Kind::object); }
  bool start_array(std::size_t /*size*/) { return start(JsonPiece::Kind::array); }
  bool end_object() { return end(); }
  bool end_array() { return end(); }

  bool parse_error(std::size_t /*position*/, const std::string& token, const Json::exception& /*error*/) {
    std::string within;
    for (const std::string& key : outer_keys_) within += key.empty() ? "" : " > " + in_quotes(key);
    if (!open_.empty() && !piece_.key.empty()) within += " > " + in_quotes(piece_.key);
    if (!within.empty()) within.replace(0, 3, ", within ");
    // The parser spells control characters out, as in <U+000A>.
    const std::size_t control = token.rfind("<U+");
    const std::size_t start = control == std::string::npos ? 0 : std::min(control + 8, token.size());
    const std::string tail = token.substr(std::max(start, token.size() - std::min<std::size_t>(token.size(), 24)));
    throw InputError(
        piece_.file, text_.line(),
        text_.ended()
            ? fmt::format("the JSON ends too early{}. The file is cut short; copy or write it again", within)
            : fmt::format("this is not valid JSON at column {}, after {}{}; look for a missing or stray "
                          "comma, quote or bracket, or for a NaN",
                          text_.column(), in_quotes(is_utf8(tail) ? tail : "a byte that is not UTF-8"), within));
  }

 private:
  void begin_piece(JsonPiece::Kind kind) {
    piece_.kind = kind;
    piece_.level = static_cast<int>(outer_keys_.size());
    piece_.key = std::exchange(key_, {});
    piece_.line = text_.line();
    values_ = 0;
  }
  bool deliver() {
    if (open_.empty()) visit_(piece_), text_.start_piece();
    return true;
  }

  Json& place(Json&& value) {
    if (open_.empty()) return begin_piece(JsonPiece::Kind::value), piece_.value = std::move(value);
    Json& parent = *open_.back();
    if (++values_ > kMostValues || open_.size() > kDeepest || (parent.is_object() && parent.size() > kMostMembers))
      piece_.fail("the entry " + in_quotes(piece_.key) + " is too large or too deep; look for a missing bracket in it");
    return parent.is_array() ? parent.emplace_back(std::move(value))
                             : parent[std::exchange(key_, {})] = std::move(value);
  }
  bool scalar(Json&& value) { return place(std::move(value)), deliver(); }

  bool start(JsonPiece::Kind kind) {
    if (static_cast<int>(outer_keys_.size()) == whole_) {
      open_.push_back(&place(kind == JsonPiece::Kind::object ? Json::object() : Json::array()));
      return true;
    }
    begin_piece(kind);
    outer_keys_.push_back(piece_.key);
    return deliver();
  }
  bool end() {
    if (open_.empty()) {
      outer_keys_.pop_back();
      begin_piece(JsonPiece::Kind::end);
    } else {
      open_.pop_back();
    }
    return deliver();
  }

  JsonText& text_;
  int whole_;
  const std::function<void(JsonPiece&)>& visit_;
  JsonPiece piece_;
  std::vector<std::string> outer_keys_;
  std::vector<Json*> open_;  ///< Within the piece.
  std::string key_;
  std::size_t values_ = 0;
};

}  // namespace

void JsonPiece::fail(const std::string& cause) const { throw InputError(file, line, cause); }

void stream_json(const std::filesystem::path& path, int whole, const std::function<void(JsonPiece&)>& visit) {
  JsonText text(path);
  PieceBuilder builder(path, text, whole, visit);
  Json::sax_parse(JsonText::Iterator{&text}, JsonText::Iterator{&text}, &builder);
}

void JsonJoiner::start_line(int level, bool ends) {
  text_.assign(std::exchange(first_, false) || ends ? "" : ",");
  if (!closers_.empty()) text_.append("\n").append(2 * static_cast<std::size_t>(level), ' ');
}

std::string& JsonJoiner::start_member(std::string_view plain_key) {
  start_line(static_cast<int>(closers_.size()), false);
  return text_.append("\"").append(plain_key).append("\": ");
}

std::string_view JsonJoiner::text_of(const JsonPiece& piece) {
  const bool ends = piece.kind == JsonPiece::Kind::end;
  start_line(piece.level, ends);
  if (ends) {
    text_ += closers_.back();
    closers_.pop_back();
    return text_ += closers_.empty() ? "\n" : "";
  }
  if (closers_.ends_with('}')) text_.append(Json(piece.key).dump()).append(": ");
  if (piece.kind == JsonPiece::Kind::value) return text_ += piece.value.dump();
  first_ = true;
  closers_ += piece.kind == JsonPiece::Kind::object ? '}' : ']';
  return text_ += piece.kind == JsonPiece::Kind::object ? '{' : '[';
}

Members::Members(const JsonPiece& piece, const Json& object, std::string_view noun, std::string_view name)
    : piece_(piece), object_(object), noun_(noun), name_(name) {
  if (!object.is_object()) fail("must be an object between { and }");
}

bool Members::has(const char* key) const {
  const auto found = object_.find(key);
  return found != object_.end() && !found->is_null();
}

const Json& Members::at(const char* key) const {
  if (!has(key)) fail(fmt::format("has no \"{}\"; add it, or remove the entry", key));
  return object_[key];
}

double Members::number(const char* key) const {
  const Json& value = at(key);
  if (!value.is_number() || !(std::abs(value.get<double>()) < 1e15))
    fail(fmt::format("has {} for \"{}\", where a number of a usual size is needed", in_quotes(value.dump()), key));
  return value.get<double>();
}

std::string Members::text(const char* key) const {
  const Json& value = at(key);
  if (value.is_number_integer()) return value.dump();
  if (!value.is_string()) fail(fmt::format("needs a text in quotes for \"{}\"", key));
  return value.get<std::string>();
}

Vector3 Members::vector(const char* key, std::size_t size) const {
  const Json& list = at(key);
  const auto is_usual = [](const Json& value) { return value.is_number() && std::abs(value.get<double>()) < 1e100; };
  if (!list.is_array() || list.size() != size || !std::all_of(list.begin(), list.end(), is_usual))
    fail(fmt::format("has {} for \"{}\", where a list of {} numbers is needed", in_quotes(list.dump()), key, size));
  Vector3 result = Vector3::Zero();
  for (std::size_t i = 0; i < size; ++i) result[static_cast<Eigen::Index>(i)] = list[i].get<double>();
  return result;
}

void Members::fail(const std::string& cause) const {
  piece_.fail(fmt::format("{} {}{}", noun_, name_.empty() ? "" : in_quotes(name_) + " ", cause));
}

}  // namespace quire::opensfm
