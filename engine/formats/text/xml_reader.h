// Streams XML through expat. Names come without their namespace's prefix.
#pragma once

#include <functional>
#include <map>
#include <string>

#include "engine/formats/text/byte_source.h"

namespace quire {

struct XmlElement {
  std::string name;
  std::map<std::string, std::string, std::less<>> attributes;
  std::uint64_t line = 0;
  const XmlElement* parent = nullptr;
  std::string text;  ///< Directly inside it. Complete when it closes.

  /// Without blanks at its ends; empty if it is absent.
  std::string_view operator[](std::string_view attribute) const;
  std::string_view trimmed_text() const;
  bool is_in(std::string_view outer) const { return parent != nullptr && parent->name == outer; }
};

struct XmlHandlers {
  std::function<void(const XmlElement&)> open, close;  ///< Either may be empty.
};

/// Throws InputError, which names `file`, unless the text is well formed and declares no entities.
void read_xml(ByteSource& bytes, const std::string& file, const XmlHandlers& handlers);

}  // namespace quire
