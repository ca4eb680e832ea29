// Binary storage of trivially copyable types, strings, vectors, maps, and types with `void fields(auto& visit)`.
// Work folders hold these bytes, so a change to a stored type is a change of the work folder's format version.
#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "storage/error.h"

namespace quire {

/// Walks over values in either direction. `Stream` has `transfer(void*, size)` and says whether it `kReads`.
template <typename Stream>
class Archive {
 public:
  explicit Archive(Stream& stream) : stream_(stream) {}

  template <typename... T>
  void operator()(T&... values) {
    (visit(values), ...);
  }

 private:
  template <typename T>
  static constexpr bool kHasFields = requires(T& value, Archive& archive) {
    value.fields(archive);
  };

  template <typename T>
  void visit(T& value) {
    if constexpr (kHasFields<T>) {
      value.fields(*this);
    } else if constexpr (std::is_trivially_copyable_v<T>) {
      stream_.transfer(&value, sizeof value);
    } else if constexpr (requires { value.data(); }) {
      visit_sequence(value);
    } else {
      (*this)(value.first, value.second);
    }
  }

  template <typename T>
  void visit(std::optional<T>& value) {
    bool present = value.has_value();
    visit(present);
    if (present != value.has_value()) value = present ? std::optional<T>(T{}) : std::nullopt;
    if (present) visit(*value);
  }

  template <typename Key, typename Value>
  void visit(std::map<Key, Value>& map) {
    std::vector<std::pair<Key, Value>> entries(map.begin(), map.end());
    visit(entries);
    if constexpr (Stream::kReads) map = {entries.begin(), entries.end()};
  }

  template <typename T>
  void visit_sequence(T& values) {
    using Element = typename T::value_type;
    std::uint64_t count = values.size();
    visit(count);
    if constexpr (requires { values.resize(count); }) values.resize(count);
    if constexpr (std::is_trivially_copyable_v<Element> && !kHasFields<Element>) {
      if (count > 0) stream_.transfer(values.data(), count * sizeof(Element));
    } else {
      for (Element& element : values) visit(element);
    }
  }

  Stream& stream_;
};

struct StringWriter {
  static constexpr bool kReads = false;
  void transfer(const void* data, std::size_t size) { bytes.append(static_cast<const char*>(data), size); }
  std::string bytes;
};

struct StringReader {
  static constexpr bool kReads = true;
  void transfer(void* data, std::size_t size) {
    if (size > bytes.size()) throw DamagedStore("", "a record is cut short");
    std::memcpy(data, bytes.data(), size);
    bytes.remove_prefix(size);
  }
  std::string_view bytes;
};

template <typename... T>
std::string to_bytes(const T&... values) {
  StringWriter writer;
  Archive<StringWriter>{writer}(const_cast<T&>(values)...);
  return std::move(writer.bytes);
}

template <typename... T>
void from_bytes(std::string_view bytes, T&... values) {
  StringReader reader{bytes};
  Archive<StringReader>{reader}(values...);
}

}  // namespace quire
