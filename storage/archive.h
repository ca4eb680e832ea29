// Binary storage of trivially copyable types, strings, vectors, maps, and types with `void fields(auto& visit)`.
// A record starts with the format that it was written in, and `fields` says which members each format has:
//
//     void fields(auto& visit) { visit(values, generation), visit.since(3, rounds); }
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include "storage/error.h"
#include "storage/layout.h"

namespace quire {

/// The format of the work folders that this quire writes.
inline constexpr int kWorkFormat = 6;
/// Records of formats 1 and 2 are alike, and do not name their format.
inline constexpr int kUnmarkedFormat = 2;

struct RecordMark {
  static constexpr std::size_t kStoredBytes = 16;
  static constexpr std::uint64_t kMagic = 0xf0726365726975f1;  // No unmarked record starts like this.

  std::uint64_t magic = kMagic;
  std::int64_t format = kWorkFormat;

  /// The format of the record that starts with these bytes.
  static int format_of(std::string_view start) {
    RecordMark mark{0};
    std::memcpy(static_cast<void*>(&mark), start.data(), std::min(start.size(), sizeof mark));
    return mark.magic == kMagic ? static_cast<int>(mark.format) : kUnmarkedFormat;
  }
};

/// Walks over values in either direction. `Stream` has `transfer(void*, size)` and says whether it `kReads`.
template <typename Stream>
class Archive {
 public:
  explicit Archive(Stream& stream, int format = kWorkFormat) : stream_(stream), format_(format) {}

  template <typename... T>
  void operator()(T&... values) {
    (visit(values), ...);
  }
  /// Members that came with this format. In an older record they keep the values that they have.
  template <typename... T>
  void since(int format, T&... values) {
    if (format_ >= format) (visit(values), ...);
  }
  int format() const { return format_; }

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
      check_stored_layout<T>();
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
    if constexpr (requires { stream_.expect(count); }) stream_.expect(count * sizeof(Element));
    if constexpr (requires { values.resize(count); }) values.resize(count);
    if constexpr (std::is_trivially_copyable_v<Element> && !kHasFields<Element>) {
      check_stored_layout<Element>();
      if (count > 0) stream_.transfer(values.data(), count * sizeof(Element));
    } else {
      for (Element& element : values) visit(element);
    }
  }

  Stream& stream_;
  int format_;
};

/// Reads a record of the given format from its start.
template <typename Stream, typename... T>
void read_record(Stream& stream, int format, T&... values) {
  if (format > kWorkFormat) throw DamagedStore("", "a record is newer than the folder's stamp says");
  RecordMark mark;
  Archive<Stream> archive(stream, format);
  archive.since(kUnmarkedFormat + 1, mark);
  archive(values...);
}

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

/// Bare values, for what has a version of its own.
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

template <typename... T>
std::string to_record(const T&... values) {
  return to_bytes(RecordMark{}, values...);
}

/// Returns the format that the record was written in.
template <typename... T>
int from_record(std::string_view bytes, T&... values) {
  const int format = RecordMark::format_of(bytes);
  StringReader reader{bytes};
  read_record(reader, format, values...);
  return format;
}

}  // namespace quire
