// Everything inside quire is UTF-8.
#pragma once

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>

#include "engine/formats/text/byte_source.h"

namespace quire {

/// The file's text without a byte-order mark. UTF-16 comes out as UTF-8, and any 8-bit text as it is.
std::unique_ptr<ByteSource> open_text(const std::filesystem::path& path);

bool is_utf8(std::string_view text);

void append_windows_1252(std::string& utf8, std::string_view text);

}  // namespace quire
