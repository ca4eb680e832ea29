// Reads JSON of any size piece by piece. Only one piece is in memory at a time.
#pragma once

#include <filesystem>
#include <functional>
#include <nlohmann/json.hpp>

#include "engine/formats/opensfm/json_text.h"
#include "engine/model/rotation.h"

namespace quire::opensfm {

using Json = nlohmann::ordered_json;

/// A whole value, or the start or the end of an object or array that comes in pieces.
struct JsonPiece {
  enum class Kind : std::uint8_t { value, object, array, end };

  std::string file;
  JsonText* rest = nullptr;  ///< After an object or array, it stands right behind the closing bracket.
  Kind kind = Kind::value;
  int level = 0;    ///< 0 is the whole file.
  std::string key;  ///< Empty in an array.
  std::uint64_t line = 0;
  Json value;

  [[noreturn]] void fail(const std::string& cause) const;
};

/// Objects and arrays above the level `whole` come in pieces. Throws InputError for what is not JSON.
void stream_json(const std::filesystem::path& path, int whole, const std::function<void(JsonPiece&)>& visit);

/// Writes pieces as JSON again, each whole value on a line of its own.
class JsonJoiner {
 public:
  /// Valid until the next call.
  std::string_view text_of(const JsonPiece& piece);
  /// Likewise, for a key that needs no escapes. The caller appends the value.
  std::string& start_member(std::string_view plain_key);

 private:
  void start_line(int level, bool ends);

  std::string text_, closers_;
  bool first_ = true;
};

/// The members of an object within a piece. A message calls it by `noun` and `name`, such as: shot 'a.jpg'.
class Members {
 public:
  /// Keeps references.
  Members(const JsonPiece& piece, const Json& object, std::string_view noun, std::string_view name);
  Members(const JsonPiece& piece, std::string_view noun) : Members(piece, piece.value, noun, piece.key) {}

  /// A null counts as missing.
  bool has(const char* key) const;
  const Json& at(const char* key) const;
  double number(const char* key) const;
  double number_or(const char* key, double otherwise) const { return has(key) ? number(key) : otherwise; }
  std::string text(const char* key) const;
  /// Of so many numbers. The rest is zero.
  Vector3 vector(const char* key, std::size_t size = 3) const;

  /// `cause` continues a sentence that starts with the object.
  [[noreturn]] void fail(const std::string& cause) const;

 private:
  const JsonPiece& piece_;
  const Json& object_;
  std::string_view noun_, name_;
};

}  // namespace quire::opensfm
