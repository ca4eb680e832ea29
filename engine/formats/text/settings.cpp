#include "engine/formats/text/settings.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

// The parser asserts on some malformed input that it would go on to refuse properly.
#define TOML_ASSERT(condition) static_cast<void>(0)
#define TOML_ENABLE_FORMATTERS 0
#include <toml++/toml.h>

#include "engine/formats/text/line_reader.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

// toml++ 3.3 has undefined behaviour when it asks whether a letter such as é is a blank, which it does in keys and
// outside strings. It is safe above U+FFFF, so the parser sees every character of U+0080 to U+FFFF moved to the
// private plane 16. In UTF-8 that only replaces the character's first byte.
constexpr char kPlane16 = '\xf4';

std::string to_private_plane(std::string_view text) {
  std::string moved;
  for (const char c : text) {
    if ((c & 0xe0) == 0xc0) {
      moved += {kPlane16, '\x80', static_cast<char>(0x80 | (c & 0x1f))};
    } else if ((c & 0xf0) == 0xe0) {
      moved += {kPlane16, static_cast<char>(0x80 | (c & 0x0f))};
    } else {
      moved += c;
    }
  }
  return moved;
}

std::string from_private_plane(std::string_view moved) {
  std::string text;
  for (std::size_t i = 0; i < moved.size(); ++i) {
    if (moved[i] != kPlane16 || i + 3 >= moved.size()) {
      text += moved[i];
    } else if (moved[i + 1] == '\x80' && (moved[i + 2] & 0x20) == 0) {
      i += 2;
      text += static_cast<char>(0xc0 | (moved[i] & 0x1f));
    } else {
      ++i;
      text += static_cast<char>(0xe0 | (moved[i] & 0x0f));
    }
  }
  return text;
}

}  // namespace

struct Settings::Loader {
  static Value value_of(const toml::node& node) {
    if (const auto* text = node.as_string()) return from_private_plane(text->get());
    if (const auto* whole = node.as_integer()) return whole->get();
    if (const auto* real = node.as_floating_point(); real && std::isfinite(real->get())) return real->get();
    return {};
  }

  void add(const std::string& key, const toml::node& node) {
    Entry entry;
    entry.line = node.source().begin.line;
    const toml::array* array = node.as_array();
    if (const toml::table* table = node.as_table()) {
      entry.kind = Entry::Kind::table;
      for (const auto& [name, inner] : *table) {
        entry.names.push_back(from_private_plane(name.str()));
        add(key.empty() ? entry.names.back() : key + "." + entry.names.back(), inner);
      }
    } else if (!array) {
      entry.values.push_back(value_of(node));
    } else {
      entry.kind = Entry::Kind::list;
      for (const toml::node& item : *array) entry.values.push_back(value_of(item));
    }
    if (!settings.entries_.emplace(key, std::move(entry)).second) settings.fail(key, "this is set twice");
  }

  Settings& settings;
};

Settings::Settings(const std::filesystem::path& path) : file_(path.string()) {
  constexpr std::size_t kMaxBytes = 1 << 20;
  constexpr std::ptrdiff_t kMaxDotsInKey = 100;  // The parser recurses once per dot.
  LineReader lines(path);
  std::string document;
  for (std::string_view text; lines.next(text);) {
    if (text.find(kPlane16) != std::string_view::npos || text.find("\\U0010") != std::string_view::npos)
      lines.fail("characters from U+100000 on are for private use, and cannot stand in the settings");
    document.append(text).append("\n");
    if (document.size() > kMaxBytes) lines.fail("the settings are longer than the limit of 1 MiB");
    const std::string_view key = text.substr(0, text.find('='));
    if (key.find(',') == std::string_view::npos && std::count(key.begin(), key.end(), '.') > kMaxDotsInKey) {
      lines.fail("the key has more than 100 parts");
    }
  }
  try {
    Loader{*this}.add("", toml::parse(to_private_plane(document)));
  } catch (const toml::parse_error& error) {
    throw InputError(file_, error.source().begin.line,
                     fmt::format("{}. In TOML, text needs straight quotes and numbers a decimal point",
                                 from_private_plane(error.description())));
  }
}

const Settings::Entry* Settings::find(const std::string& key) {
  asked_.insert(key);
  const auto found = entries_.find(key);
  return found == entries_.end() ? nullptr : &found->second;
}

bool Settings::has(const std::string& key) { return find(key) != nullptr; }

std::vector<std::string> Settings::keys(const std::string& table) {
  const Entry* entry = find(table);
  if (entry && entry->kind != Entry::Kind::table) fail(table, "must be a table");
  return entry ? entry->names : std::vector<std::string>();
}

template <typename T>
std::optional<std::vector<T>> Settings::list_of(const std::string& key, const char* expected) {
  const Entry* entry = find(key);
  if (!entry) return std::nullopt;
  read_.insert(key);
  std::vector<T> list;
  for (const Value& value : entry->values) {
    if (const T* exact = std::get_if<T>(&value)) list.push_back(*exact);
    if constexpr (std::is_same_v<T, double>) {
      if (const auto* whole = std::get_if<std::int64_t>(&value)) list.push_back(static_cast<double>(*whole));
    }
  }
  if (entry->kind == Entry::Kind::table || list.size() != entry->values.size())
    fail(key, fmt::format("must be {}", expected));
  return list;
}

template <typename T>
std::optional<T> Settings::one_of(const std::string& key, const char* expected) {
  const auto list = list_of<T>(key, expected);
  if (!list) return std::nullopt;
  if (find(key)->kind != Entry::Kind::value) fail(key, fmt::format("must be {}, not a list", expected));
  return list->front();
}

std::optional<std::string> Settings::text(const std::string& key) { return one_of<std::string>(key, "text in quotes"); }
std::optional<double> Settings::number(const std::string& key) { return one_of<double>(key, "a finite number"); }
std::optional<std::int64_t> Settings::integer(const std::string& key) {
  return one_of<std::int64_t>(key, "a whole number");
}

std::optional<std::vector<std::string>> Settings::texts(const std::string& key) {
  return list_of<std::string>(key, "a list of texts in quotes");
}

std::optional<std::vector<double>> Settings::numbers(const std::string& key) {
  return list_of<double>(key, "a list of finite numbers");
}

void Settings::refuse_unread() const {
  const auto last_part = [](std::string_view key) { return key.substr(key.rfind('.') + 1); };
  for (const auto& [key, entry] : entries_) {
    if (entry.kind == Entry::Kind::table || read_.contains(key)) continue;
    std::size_t least = 4;
    std::string advice = asked_.empty() ? "" : "; the settings here are " + join_words(asked_);
    for (const std::string& known : asked_) {
      // The right name under the wrong heading is as near as a slip, and so is a slip in the heading.
      const std::size_t distance = last_part(key) == last_part(known)
                                       ? 1
                                       : std::min(edit_distance(lower_case(key), known),
                                                  1 + edit_distance(lower_case(key.substr(0, key.find('.'))), known));
      if (distance >= least || known == key || key.starts_with(known + ".")) continue;
      least = distance;
      advice = fmt::format("; did you mean '{}'?", known);
    }
    throw InputError(file_, entry.line, fmt::format("unknown setting {}{}", in_quotes(key), advice));
  }
}

void Settings::fail(const std::string& key, const std::string& cause) const {
  const auto found = entries_.find(key);
  throw InputError(file_, found == entries_.end() ? 0 : found->second.line, fmt::format("{}: {}", key, cause));
}

}  // namespace quire
