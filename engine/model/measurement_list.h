// A network's measurements. Once it has a pager, all but the latest few lie in pages.
//
// Caveats: what it hands out are copies, so a reference from an iterator ends with its next step. Going through it in
// order is cheap, while `[]` may wait for the disk. A copy of the list reads the pages of the original, and is void
// once that changes. Any number of threads may read.
#pragma once

#include <functional>
#include <iterator>
#include <span>
#include <string>

#include "engine/model/measurement.h"

namespace quire {

class Pager;
class Table;

class MeasurementList {
 public:
  static constexpr std::uint32_t kPerPage = 512;  ///< Work folders depend on it.

  class Iterator {
   public:
    using iterator_category = std::input_iterator_tag;
    using value_type = Measurement;
    using difference_type = std::ptrdiff_t;
    using pointer = const Measurement*;
    using reference = const Measurement&;

    Iterator() = default;
    Iterator(const MeasurementList& list, std::uint32_t index) : list_(&list), index_(index) {}

    const Measurement& operator*() const;
    Iterator& operator++() { return ++index_, *this; }
    void operator++(int) { ++index_; }
    bool operator==(const Iterator& other) const { return index_ == other.index_; }

   private:
    const MeasurementList* list_ = nullptr;
    std::uint32_t index_ = 0;
    mutable std::uint32_t page_number_ = kNone;
    mutable std::vector<std::byte> page_;
    mutable Measurement current_;
  };

  struct Range {
    const MeasurementList& list;
    std::uint32_t first, after;

    Iterator begin() const { return {list, first}; }
    Iterator end() const { return {list, after}; }
  };

  /// Keeps its pages in this table from now on. An empty list first clears the table.
  void page_into(Pager& pager, std::string table = "measurements");
  /// An empty list for a part of this one, paged if this is long. Only one may be in use; `clear` it afterwards.
  MeasurementList scratch() const;

  std::uint32_t size() const { return paged_ + static_cast<std::uint32_t>(latest_.size()); }
  bool empty() const { return size() == 0; }
  // NOLINTNEXTLINE(readability-const-return-type): so that a change of the copy does not compile.
  const Measurement operator[](std::size_t index) const;
  Iterator begin() const { return {*this, 0}; }
  Iterator end() const { return {*this, size()}; }
  Range range(std::uint32_t first, std::uint32_t end) const { return {*this, first, end}; }

  /// The measurement may be completed through the reference, until the next is added.
  Measurement& add(Measurement measurement = {});
  /// Calls edit(nth, measurement) for each of these indices, which must not fall. It writes their pages again.
  void change(std::span<const std::uint32_t> indices, const std::function<void(std::size_t, Measurement&)>& edit);
  /// Changes them all in their order, and removes those for which `edit` returns false.
  void rewrite(const std::function<bool(std::uint32_t index, Measurement&)>& edit);
  /// Pages the latest too. Nothing may be added afterwards.
  void close();
  void clear();

  void fields(auto& visit) { visit(latest_), visit.since(4, paged_); }

 private:
  // Where its pages are. Only the original may write there.
  struct Home {
    Home() = default;
    Home(const Home& other) : pager(other.pager), table(other.table), name(other.name) {}
    Home(Home&&) = default;
    Home& operator=(const Home& other) { return *this = Home(other); }
    Home& operator=(Home&&) = default;
    ~Home() = default;

    Pager* pager = nullptr;
    Table* table = nullptr;
    std::string name;
    bool writable = false;
  };

  void page_out(std::size_t count);

  Home home_;
  std::uint32_t paged_ = 0;
  std::vector<Measurement> latest_;
};

}  // namespace quire
