// Says in words which datum the figures refer to.
#include <fmt/format.h>

#include "engine/formats/text/words.h"
#include "engine/output/figures/outcome.h"

namespace quire {
namespace {

constexpr const char* kGivenDatum = "given by the fixed and observed values";

std::string held_unknowns(const Outcome& outcome, const FreeMotions::Component& component,
                          std::span<const std::array<std::uint32_t, 2>> movers) {
  const Problem& problem = outcome.problem;
  std::vector<std::uint32_t> held(component.held.begin(), component.held.begin() + component.defect);
  std::sort(held.begin(), held.end());
  std::string text;
  std::uint32_t previous = kNone;
  for (const std::uint32_t unknown : held) {
    const auto [first, second] = movers[problem.grid.block_of(unknown)];
    const bool in_second = second != kNone && unknown >= problem.unknowns.first_unknown(problem.grid, second);
    const std::uint32_t object = in_second ? second : first;
    const Unknowns::Place& place = problem.unknowns.places[object];
    const int index = place.parameter_of(unknown - problem.unknowns.first_unknown(problem.grid, object));
    if (std::exchange(previous, object) != object) {
      text += fmt::format("{}{} {}:", text.empty() ? "" : "; ", kind_name(problem.network.objects[object].kind),
                          problem.network.objects[object].id);
    }
    text += " " + (place.turns && index >= 3 && index < 6 ? fmt::format("turn about {}", "xyz"[index - 3])
                                                          : parameter_name(problem.network, object, index));
  }
  return text;
}

}  // namespace

void describe_datum(Outcome& outcome) {
  const Problem& problem = outcome.problem;
  const auto& places = problem.unknowns.places;
  const FreeMotions& motions = outcome.iteration.motions;
  std::vector<ComponentDatum>& components = outcome.components;
  components.assign(problem.unknowns.components, {});
  const auto movers = problem.unknowns.movers_by_block();
  for (std::uint32_t object = 0; object < places.size(); ++object) {
    if (places[object].component == kNone) continue;
    components[places[object].component].first_object =
        std::min(components[places[object].component].first_object, object);
  }
  for (const Image& image : problem.network.images) {
    if (places[image.pose].component != kNone) ++components[places[image.pose].component].images;
  }

  std::size_t inner = 0;
  std::size_t minimal = 0;
  const ComponentDatum* last_free = nullptr;
  for (std::uint32_t index = 0; index < components.size(); ++index) {
    ComponentDatum& component = components[index];
    component.defect = motions.components[index].defect;
    component.text = kGivenDatum;
    if (component.defect == 0) continue;
    last_free = &component;
    component.open = motions.components[index].describe();
    const bool is_inner =
        outcome.cofactors != nullptr ? outcome.cofactors->is_inner(index) : outcome.options.datum == Datum::inner;
    ++(is_inner ? inner : minimal);
    const char* which = problem.unknowns.has_datum_points[index] != 0 ? "datum points" : "well-intersected points";
    if (!is_inner) {
      component.text = "minimal, holding " + held_unknowns(outcome, motions.components[index], movers);
    } else if (outcome.cofactors == nullptr) {
      component.text = fmt::format("inner constraints on the {}", which);
    } else {
      const std::uint64_t points = outcome.cofactors->inner()->components()[index].points;
      component.text = fmt::format("inner constraints on {} {}", grouped(points),
                                   problem.network.images.empty() && which[0] == 'w' ? "points" : which);
    }
  }

  if (last_free == nullptr) {
    outcome.datum = kGivenDatum;
  } else if (inner + minimal == 1) {
    outcome.datum = fmt::format("free network ({} open); {}", last_free->open, last_free->text);
  } else {
    outcome.datum = fmt::format("{} free networks, each in its own datum: {} under inner constraints, {} minimal",
                                grouped(inner + minimal), grouped(inner), grouped(minimal));
  }
  if (last_free != nullptr && problem.unknowns.meridian_turns)
    outcome.datum += "; the prime meridian is free, so the origin of longitude is part of this datum";
  if (outcome.options.datum == Datum::inner && minimal > 0) {
    outcome.alerts.push_back({"minimal_datum", "", "",
                              fmt::format("{} free networks keep a minimal datum, for lack of well-intersected points "
                                          "or of memory; their sd refer to it",
                                          minimal)});
  }
  const auto islands = std::count_if(components.begin(), components.end(), [](const ComponentDatum& component) {
    return component.images > 1 || component.defect > 0;
  });
  if (islands > 1) {
    outcome.alerts.push_back(
        {"islands", "", "",
         fmt::format("the network falls into {} parts that no free point connects; components.csv lists them",
                     islands)});
  }
}

}  // namespace quire
