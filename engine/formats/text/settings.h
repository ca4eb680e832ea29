#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <variant>
#include <vector>

namespace quire {

/// A TOML file as dotted keys, such as "body.naif_id".
/// A getter gives nothing for an absent key, and throws InputError with the line for a value of another type.
class Settings {
 public:
  /// As if the file were empty.
  Settings() = default;
  explicit Settings(const std::filesystem::path& path);

  /// Whether the key is a value, table or array. This does not count as reading what is inside.
  bool has(const std::string& key);
  /// The names directly inside a table.
  std::vector<std::string> keys(const std::string& table);

  std::optional<std::string> text(const std::string& key);
  std::optional<double> number(const std::string& key);
  std::optional<std::int64_t> integer(const std::string& key);
  /// A single value counts as a list of one.
  std::optional<std::vector<std::string>> texts(const std::string& key);
  std::optional<std::vector<double>> numbers(const std::string& key);

  /// Call once everything is read. Throws for a key that no getter asked for, with the nearest one that some did.
  void refuse_unread() const;

  const std::string& file() const { return file_; }
  /// Reads "file:line: key: cause".
  [[noreturn]] void fail(const std::string& key, const std::string& cause) const;

 private:
  /// Empty for a type that no getter takes.
  using Value = std::variant<std::monostate, std::string, double, std::int64_t>;
  struct Entry {
    enum class Kind : std::uint8_t { value, list, table } kind = Kind::value;
    std::uint64_t line = 0;
    std::vector<Value> values;
    std::vector<std::string> names;  ///< Of what is inside a table.
  };
  struct Loader;

  const Entry* find(const std::string& key);
  template <typename T>
  std::optional<std::vector<T>> list_of(const std::string& key, const char* expected);
  template <typename T>
  std::optional<T> one_of(const std::string& key, const char* expected);

  std::string file_;
  std::map<std::string, Entry> entries_;
  std::set<std::string> asked_;
  std::set<std::string> read_;
};

}  // namespace quire
