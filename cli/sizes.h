#pragma once

#include <cstddef>
#include <string>

namespace quire::cli {

/// The value of --memory, such as "512M" or "1.5G". K, M, G and T are powers of 1024.
std::size_t parse_size(const std::string& text);

}  // namespace quire::cli
