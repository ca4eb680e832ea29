// Options that are written as text, on the command line and in Python alike.
#pragma once

#include <cstddef>
#include <string>

#include "quire/options.h"

namespace quire {

/// The value of --memory, such as "512M" or "1.5G". K, M, G and T are powers of 1024.
std::size_t parse_size(const std::string& text);
/// Such as huber:2.
Loss parse_loss(const std::string& text);

}  // namespace quire
