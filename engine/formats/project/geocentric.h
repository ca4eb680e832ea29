// Whether a project's frame has its origin at the centre of a body, so that east, north and up vary from place to
// place.
#pragma once

#include <optional>

#include "engine/model/records.h"

namespace quire {

/// `stated` is whether the setting `verticals` is "radial". Without it, a rotating body says so, or images that look at
/// the origin from far away; the sink is told of that guess.
Globe choose_globe(const Network& network, std::optional<bool> stated, RecordSink& sink);

}  // namespace quire
