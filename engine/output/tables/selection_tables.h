// --outer and --joint: the files that list objects, and the tables about them.
#pragma once

#include "engine/output/figures/outcome.h"
#include "engine/output/tables/drafts.h"
#include "engine/statistics/outer_reliability.h"

namespace quire {

/// A line is "point 17", "image,IMG 1.jpg" or just an id, which then is a point, else an image, else a camera.
/// Throws InputError, with the line, for an id that the network does not have.
Selection read_selection(const std::filesystem::path& file, const Problem& problem, Pager& pager);

inline constexpr const char* kOuterHeader =
    "object,id,component,shift,type,image,point,observation_id,observation_to,observation_component\n";
/// The row of outer.csv for one target.
std::string outer_row(const Problem& problem, Pager& pager, const Target& target, const OuterCause& cause);

/// joint.mtx and joint_labels.csv, going on from `next_column`.
void write_joint(Runtime& runtime, const Assessment& assessment, ReducedSystem& system, const Selection& selection,
                 double variance, Drafts& drafts, std::uint64_t& next_column);

}  // namespace quire
