#include "engine/formats/project/survey/polar_sets.h"

#include "engine/model/measurement_type.h"
#include "storage/announce.h"

namespace quire {
namespace {

std::string set_key_of_row(const CsvReader& table) {
  return set_key(table.id(table.column("from")), table.text(table.column("set")));
}

bool row_has_direction(const CsvReader& table) {
  return !table.empty(table.column("direction")) || !table.empty(table.column("sigma_direction"));
}

}  // namespace

Backsights::Backsights(const std::function<CsvReader()>& open, RecordSink& sink) {
  {
    CsvReader table = open();
    const CsvColumn column = table.column("backsight");
    while (column.present() && table.next()) {
      if (!row_has_direction(table) || table.empty(column)) continue;
      if (sets_.size() == sets_.capacity()) sink.make_room(4 * sizeof(Set) * sets_.size());
      const std::string_view backsight = table.text(column);
      if (keys_.add(set_key_of_row(table))) sets_.push_back({std::string(backsight)});
      Set& set = sets_[find(table)];
      set.several |= backsight != set.backsight;
      set.reads_backsight |= table.id(table.column("to")) == backsight;
      if (set.reads_backsight && set.several)
        table.fail(column,
                   "but the set has another backsight, and a reading to one of them; give each backsight its own set");
    }
  }
  if (sets_.empty()) return;
  for (CsvReader table = open(); table.next();) {
    const std::uint32_t set = row_has_direction(table) ? find(table) : kNone;
    if (set != kNone) sets_[set].sights_backsight |= table.id(table.column("to")) == sets_[set].backsight;
  }
}

std::uint32_t Backsights::find(const CsvReader& table) const { return keys_.find(set_key_of_row(table)); }

bool Backsights::is_angle(const CsvReader& table) const {
  if (table.empty(table.column("backsight"))) return false;
  const std::uint32_t set = find(table);
  if (set == kNone) return table.text(table.column("backsight")) != table.text(table.column("to"));
  return sets_[set].several || !sets_[set].sights_backsight;
}

std::optional<double> FirstReadings::find(const Sight& sight) {
  constexpr std::size_t kMostRecent = 1 << 15;
  const std::uint32_t station = sight[0];
  const auto own = recent_.lower_bound({station, 0, 0});
  if (own == recent_.end() || own->first[0] != station) {
    if (recent_.size() > kMostRecent) recent_.clear();
    recall(station);
  }
  const auto found = recent_.find(sight);
  return found == recent_.end() ? std::nullopt : std::optional(found->second);
}

void FirstReadings::add(const Sight& sight, double value) {
  if (!recent_.emplace(sight, value).second) return;
  if (sight[0] >= last_run_.size()) last_run_.resize(sight[0] + 1, kNone);
  std::uint32_t& run = last_run_[sight[0]];
  if (runs_.empty() || run != runs_.size() - 1) {
    if (runs_.size() == runs_.capacity())
      announce_memory(2 * sizeof(Run) * runs_.size(), "for the stations of this network");
    runs_.push_back({measurements_.size(), 0, run});
    run = static_cast<std::uint32_t>(runs_.size() - 1);
  }
  runs_.back().last = measurements_.size();
}

void FirstReadings::recall(std::uint32_t station) {
  const std::uint16_t direction = measurement_type("direction"), angle = measurement_type("angle");
  for (std::uint32_t run = station < last_run_.size() ? last_run_[station] : kNone; run != kNone;
       run = runs_[run].previous) {
    // Backward, so that the first reading is what stays.
    for (std::uint32_t index = runs_[run].last + 1; index-- > runs_[run].first;) {
      const Measurement& entry = measurements_[index];
      if ((entry.type == direction || entry.type == angle) && entry.objects[0] == station)
        recent_[{station, entry.objects[1], entry.objects[2]}] = entry.observed[0];
    }
  }
}

}  // namespace quire
