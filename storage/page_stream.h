// A stream of bytes over the pages of a table, for structures too large to copy into one block.
#pragma once

#include <vector>

#include "storage/archive.h"
#include "storage/pager.h"

namespace quire {

class PageWriter {
 public:
  static constexpr bool kReads = false;

  /// Appends to the table from page `first` on.
  explicit PageWriter(Table& table, std::uint64_t first = 0) : table_(table), next_(first) {}
  void transfer(const void* data, std::size_t size);
  /// Stores what is pending, and returns the number of the next page. Writing may go on.
  std::uint64_t flush();

 private:
  Table& table_;
  std::uint64_t next_;
  std::vector<std::byte> pending_;
};

class PageReader {
 public:
  static constexpr bool kReads = true;

  explicit PageReader(Table& table) : table_(table) {}
  void transfer(void* data, std::size_t size);
  /// A list of this size is about to be made. A run may be continued under a lower ceiling than it was stored under.
  static void expect(std::size_t bytes);

 private:
  Table& table_;
  std::uint64_t next_ = 0;
  Page page_;
  std::size_t offset_ = 0;
};

/// Makes one record of the values the table's whole contents.
template <typename... T>
void save_to(Table& table, const T&... values) {
  table.clear();
  PageWriter writer(table);
  RecordMark mark;
  Archive<PageWriter>{writer}(mark, const_cast<T&>(values)...);
  writer.flush();
}

/// The format of the record that is the table's contents.
inline int stored_format(Table& table) {
  const Page first = table.read(0);
  return RecordMark::format_of({first.data<char>(), first.size()});
}

/// Reads that record, or as many of its first values as are given.
template <typename... T>
void load_from(Table& table, T&... values) {
  const int format = stored_format(table);
  PageReader reader(table);
  read_record(reader, format, values...);
}

/// A list that grows on disk. Its state for a checkpoint is `extent`, after `flush`. Any release may append to it, so
/// its entries have no format, and their fields never change.
template <typename T>
class PagedList {
 public:
  struct Extent {
    static constexpr std::size_t kStoredBytes = 16;

    std::uint64_t pages = 0;
    std::uint64_t records = 0;
  };

  PagedList(Table& table, Extent& extent) : table_(table), extent_(extent), writer_(table, extent.pages) {
    if (extent.pages == 0) table.clear();
  }

  void add(const T& record) {
    Archive<PageWriter>{writer_}(const_cast<T&>(record));
    ++extent_.records;
  }
  void flush() { extent_.pages = writer_.flush(); }

  template <typename Visit>
  void for_each(Visit visit) {
    flush();
    PageReader reader(table_);
    T record{};
    for (std::uint64_t i = 0; i < extent_.records; ++i) {
      Archive<PageReader>{reader}(record);
      visit(record);
    }
  }

 private:
  Table& table_;
  Extent& extent_;
  PageWriter writer_;
};

}  // namespace quire
