#include "engine/network/import/preparation.h"

namespace quire {

void for_each_track_page(const PreparationContext& context, std::string_view task, const TrackPageSteps& steps) {
  Preparation& state = context.state;
  Runtime& runtime = context.runtime;
  Table& table = track_table(runtime.pager());
  std::vector<std::uint64_t> pages(runtime.workers().size());
  while (state.next_page < state.track_pages) {
    const std::uint64_t end = std::min(state.next_page + runtime.tuning().batch_strips, state.track_pages);
    std::uint64_t next = state.next_page;
    const auto visit = [&](int worker) {
      if (const std::uint64_t ahead = pages[worker] + 4 * pages.size(); ahead < state.track_pages)
        table.prefetch(ahead);
      steps.each(table.read(pages[worker]), worker);
    };
    const auto finish = [&](int worker) {
      if (steps.in_order) steps.in_order(pages[worker], worker);
    };
    runtime.workers().stream({[&](int worker) { return (pages[worker] = next++) < end; }, visit, finish});
    state.next_page = end;
    if (steps.after_batch) steps.after_batch();
    runtime.progress(task, static_cast<double>(end), static_cast<double>(state.track_pages), "pages");
    runtime.commit_point();
  }
  state.next_page = 0;
}

}  // namespace quire
