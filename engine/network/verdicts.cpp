#include "engine/network/verdicts.h"

#include "storage/invariant.h"

namespace quire {
namespace {

std::vector<std::uint32_t> rows_of_observations(Pager& pager, const Problem& problem, std::uint64_t strip) {
  std::vector<std::uint32_t> rows;
  if (strip >= problem.track_strips) {
    for (const Item& item : problem.items_of(strip))
      rows.push_back(item.tag.kind == Tag::measurement ? item.measurement.observed.size() : 1);
    return rows;
  }
  const Page page = strip_table(pager).read(strip);
  for (const Track& track : TrackRange(page)) {
    rows.insert(rows.end(), track.ray_count, 2);
    rows.insert(rows.end(), observations_in(track) - track.ray_count, 1);
  }
  return rows;
}

}  // namespace

void VerdictBook::change(std::uint64_t strip, std::uint32_t first, std::uint32_t count,
                         const std::function<Verdict(const Verdict&)>& decide) {
  if (rows_strip_ != strip) rows_ = rows_of_observations(pager_, problem_, strip);
  rows_strip_ = strip;
  ensure(count > 0 && first + count <= rows_.size(), "a verdict is about observations of its strip");
  Table& table = verdict_table(pager_);
  if (!table.contains(strip))
    std::fill_n(table.create(strip, rows_.size() * sizeof(Verdict)).data<Verdict>(), rows_.size(), Verdict{});
  const Page page = table.modify(strip);
  Verdict* verdicts = page.data<Verdict>();
  counts_.points -= verdicts[first].state == Verdict::rejected_with_point;
  for (std::uint32_t i = first; i < first + count; ++i) {
    if (verdicts[i].out()) counts_.rows -= rows_[i];
    verdicts[i] = decide(verdicts[i]);
    if (verdicts[i].out()) counts_.rows += rows_[i];
  }
  counts_.points += verdicts[first].state == Verdict::rejected_with_point;
}

}  // namespace quire
