#include "engine/linear/normal/strip_work.h"

#include <algorithm>

namespace quire {

[[gnu::flatten]] void StripWork::index_columns(std::span<std::uint32_t> scratch) {
  // scratch[block] is the block's index in `columns` if that entry points back at it, so it never needs clearing.
  columns.clear();
  const auto column_of = [&](const Link& link) -> Column& {
    std::uint32_t& index = scratch[link.block];
    if (index >= columns.size() || columns[index].block != link.block) {
      index = static_cast<std::uint32_t>(columns.size());
      columns.push_back({link.block});
    }
    return columns[index];
  };
  const auto for_each_term = [&](const auto& general, const auto& ray) {
    for (std::uint32_t index = 0; index < equations.groups.size(); ++index) {
      const auto observations = equations.observations_of(equations.groups[index]);
      const Elimination::Local& local = elimination.locals[index];
      if (const std::uint32_t count = local.rays; count > 0) {
        for (std::uint32_t i = 0; i < count; ++i) {
          const Equations::Observation& own = observations[i];
          ray(equations.links[own.first_link], RayTerm{own.first_link, own.first_value, own.first_row, count - i});
        }
        continue;
      }
      const auto split = [&](std::span<const Link> links, const double* values, const double* residual,
                             std::uint32_t rank) {
        for (std::uint32_t i = 0; i < links.size(); values += links[i++].width * rank) {
          general(Term{&links[i], values, residual, static_cast<std::uint32_t>(links.size() - i), rank});
        }
      };
      for (const Equations::Observation& observation : observations) {
        split(equations.links_of(observation), &equations.values[observation.first_value],
              &elimination.residual[observation.first_row], observation.rows);
      }
      split(elimination.slots_of(local), &elimination.y[local.first_y], nullptr, 3);
    }
  };

  for_each_term([&](const Term& term) { ++column_of(*term.links).terms; },
                [&](const Link& link, const RayTerm& /*term*/) { ++column_of(link).rays; });
  std::sort(columns.begin(), columns.end(), [](const Column& a, const Column& b) { return a.block < b.block; });
  std::uint32_t all_terms = 0;
  std::uint32_t all_rays = 0;
  for (Column& column : columns) {
    scratch[column.block] = static_cast<std::uint32_t>(&column - columns.data());
    column.first_term = all_terms, column.first_ray = all_rays;
    all_terms += std::exchange(column.terms, 0), all_rays += std::exchange(column.rays, 0);
  }
  terms.reset(all_terms), rays.reset(all_rays);
  for_each_term(
      [&](const Term& term) {
        Column& column = columns[scratch[term.links->block]];
        terms[column.first_term + column.terms++] = term;
      },
      [&](const Link& link, const RayTerm& term) {
        Column& column = columns[scratch[link.block]];
        rays[column.first_ray + column.rays++] = term;
      });
}

StripPass::StripPass(Runtime& runtime, const Grid& grid, const EquationSource& source, std::size_t extra_bytes,
                     Depth depth)
    : runtime_(runtime), source_(source), depth_(depth) {
  const std::size_t threads = runtime.workers().size();
  const std::size_t work_bytes = strip_work_bytes(source.strip_bytes());
  const std::size_t slot_bytes = std::max<std::size_t>(extra_bytes + (depth == Depth::deep ? work_bytes : 0), 1);
  // Threads meet after every batch, so small slots come in greater numbers.
  const std::size_t wanted = std::max(runtime.tuning().batch_strips, threads > 4 ? 4 * threads : 0) *
                             std::clamp<std::size_t>(work_bytes / slot_bytes, 1, 4);
  std::size_t slots = std::clamp<std::size_t>(runtime.budget().available() / 4 / slot_bytes, 1, wanted);
  if (slots > threads) slots -= slots % threads;
  batch_.resize(std::min(slots, std::max<std::size_t>(source.strips(), 1)));
  turns_ = std::vector<Turn>(batch_.size());
  runtime.budget().make_room((threads + 1) * grid.blocks() * sizeof(std::uint32_t), "for this network");
  scratch_.assign(threads, std::vector<std::uint32_t>(grid.blocks()));
  // A shallow pass has the caller's own work for each thread beside the strip's.
  const std::size_t thread_bytes = depth == Depth::shallow ? 2 * work_bytes * std::min(threads, batch_.size()) : 0;
  reservation_ = runtime.budget().reserve(batch_.size() * slot_bytes + thread_bytes, "for the equations of one strip");
}

void StripPass::await_turn(std::size_t slot, std::uint32_t place) {
  std::uint32_t least = kDone;
  for (const Turn& earlier : std::span(turns_).first(slot)) {
    std::uint32_t reached = 0;
    for (int round = 0; (reached = earlier.place.load(std::memory_order_acquire)) <= place; ++round) back_off(round);
    least = std::min(least, reached);
  }
  turns_[slot].clear_below = least;
}

void StripPass::run_batch(std::string_view task, std::uint64_t& next_strip, const Steps& steps) {
  const std::size_t count = std::min(batch_.size(), source_.strips() - next_strip);
  for (Turn& turn : turns_) turn.place = turn.clear_below = 0;
  runtime_.workers().run(count, [&](std::size_t slot, int worker) {
    // Also after a failure, or the later strips would wait for ever.
    const std::unique_ptr<Turn, void (*)(Turn*)> leave(&turns_[slot], [](Turn* turn) { turn->place = kDone; });
    StripWork& work = batch_[depth_ == Depth::deep ? slot : worker];
    work.strip = next_strip + slot;
    work.equations.clear();
    if (!steps.wanted && work.strip + count < source_.strips()) source_.prefetch(work.strip + count);
    if (!steps.wanted || steps.wanted(work.strip)) source_.linearise(work.strip, work.equations);
    steps.each(work, slot, worker);
  });
  // The slots are now resident and measured. They may still grow a little.
  if (!steps.wanted && !std::exchange(warm_, true)) reservation_.shrink(reservation_.bytes() / 3);
  if (steps.combine) steps.combine({batch_.data(), count});
  next_strip += count;
  if (!task.empty())
    runtime_.progress(task, static_cast<double>(next_strip), static_cast<double>(source_.strips()), "strips");
}

void StripPass::run(std::string_view task, std::uint64_t& next_strip, const Steps& steps) {
  while (next_strip < source_.strips()) {
    run_batch(task, next_strip, steps);
    runtime_.commit_point();
  }
}

void StripPass::run(std::string_view task, const Steps& steps) {
  for (std::uint64_t next_strip = 0; next_strip < source_.strips();) {
    if (runtime_.stop_requested()) runtime_.checkpoint();
    run_batch(task, next_strip, steps);
  }
}

}  // namespace quire
