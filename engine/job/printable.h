#pragma once

#include <string>
#include <string_view>

namespace quire {

/// For a terminal, which would obey the control characters in an id. They become such as \x1b, as do bytes that are no
/// UTF-8. Line feeds stay.
std::string printable(std::string_view text);

}  // namespace quire
