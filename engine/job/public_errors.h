#pragma once

#include <functional>

namespace quire {

/// Calls `action`, and turns whatever the layers below throw into a quire::Error.
void with_public_errors(const std::function<void()>& action);

}  // namespace quire
