#include "engine/formats/text/xml_reader.h"

#include <expat.h>
#include <iconv.h>

#include <deque>
#include <exception>
#include <vector>

#include "quire/error.h"

namespace quire {
namespace {

constexpr std::string_view kXmlSpace = " \t\r\n";

std::string local_name(std::string_view name) { return std::string(name.substr(name.find(':') + 1)); }

std::string_view trim_xml_space(std::string_view text) {
  const std::size_t first = text.find_first_not_of(kXmlSpace);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(kXmlSpace) + 1 - first);
}

// expat knows only Unicode and Latin-1. Any other code page of single bytes comes from the C library.
int map_code_page(void* /*data*/, const XML_Char* name, XML_Encoding* encoding) {
  iconv_t converter = iconv_open("WCHAR_T", name);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return XML_STATUS_ERROR;
  for (int byte = 0; byte < 256; ++byte) {
    auto in = static_cast<char>(byte);
    wchar_t out = 0;
    char *from = &in, *to = reinterpret_cast<char*>(&out);
    std::size_t from_size = 1, to_size = sizeof out;
    encoding->map[byte] = iconv(converter, &from, &from_size, &to, &to_size) == 0 ? static_cast<int>(out) : -1;
  }
  iconv_close(converter);
  return XML_STATUS_OK;
}

class XmlStream {
 public:
  XmlStream(const std::string& file, const XmlHandlers& handlers)
      : file_(file), handlers_(handlers), parser_(XML_ParserCreate(nullptr), XML_ParserFree) {
    if (!parser_) throw std::bad_alloc();
    XML_SetUserData(parser_.get(), this);
    XML_SetUnknownEncodingHandler(parser_.get(), map_code_page, nullptr);
    XML_SetElementHandler(parser_.get(), guarded<&XmlStream::open>, guarded<&XmlStream::close>);
    XML_SetCharacterDataHandler(parser_.get(), guarded<&XmlStream::add_text>);
    XML_SetEntityDeclHandler(parser_.get(), guarded<&XmlStream::declare_entity>);
  }

  void read(ByteSource& bytes) {
    std::vector<char> buffer(std::size_t{1} << 16);
    for (bool last = false; !last;) {
      const std::size_t size = bytes.read(buffer.data(), buffer.size());
      last = size < buffer.size();
      if (XML_Parse(parser_.get(), buffer.data(), static_cast<int>(size), last) == XML_STATUS_OK) continue;
      if (thrown_) std::rethrow_exception(thrown_);
      const XML_Error error = XML_GetErrorCode(parser_.get());
      fail(error == XML_ERROR_NO_ELEMENTS || error == XML_ERROR_UNCLOSED_TOKEN
               ? "the XML ends before its elements close; the file looks truncated"
               : std::string("this is not well-formed XML: ") + XML_ErrorString(error) +
                     "; correct the line, or the declared encoding");
    }
  }

 private:
  // No exception may pass through expat's frames.
  template <auto kMember, typename... Arguments>
  static void guarded(void* data, Arguments... arguments) {
    XmlStream& stream = *static_cast<XmlStream*>(data);
    try {
      if (!stream.thrown_) (stream.*kMember)(arguments...);
    } catch (...) {
      stream.thrown_ = std::current_exception();
      XML_StopParser(stream.parser_.get(), XML_FALSE);
    }
  }

  std::uint64_t line() const {
#if XML_MAJOR_VERSION > 2 || XML_MINOR_VERSION >= 9
    return XML_GetCurrentLineNumber64(parser_.get());
#else
    return XML_GetCurrentLineNumber(parser_.get());
#endif
  }

  [[noreturn]] void fail(const std::string& cause) const { throw InputError(file_, line(), cause); }

  void open(const XML_Char* name, const XML_Char** attributes) {
    constexpr std::size_t kDeepest = 100;
    if (open_.size() == kDeepest) fail("the elements are nested over 100 deep; is a closing tag missing?");
    open_.push_back({local_name(name), {}, line(), open_.empty() ? nullptr : &open_.back()});
    for (; *attributes != nullptr; attributes += 2) {
      if (!std::string_view(*attributes).starts_with("xmlns"))
        open_.back().attributes[local_name(*attributes)] = attributes[1];
    }
    if (handlers_.open) handlers_.open(open_.back());
  }

  void close(const XML_Char* /*name*/) {
    if (handlers_.close) handlers_.close(open_.back());
    open_.pop_back();
  }

  void add_text(const XML_Char* text, int size) {
    const std::string_view piece(text, size);
    std::string& all = open_.back().text;
    // The blanks between a great many children are not worth keeping.
    if (all.size() > 1 && all.find_first_not_of(kXmlSpace) == std::string::npos) all.resize(1);
    all += piece;
  }

  void declare_entity(const XML_Char* /*name*/, int /*is_parameter*/, const XML_Char* /*value*/, int /*length*/,
                      const XML_Char* /*base*/, const XML_Char* /*system*/, const XML_Char* /*id*/,
                      const XML_Char* /*notation*/) {
    fail("the file declares an entity, which is not expanded; write its text in its place");
  }

  const std::string& file_;
  const XmlHandlers& handlers_;
  std::unique_ptr<XML_ParserStruct, void (*)(XML_Parser)> parser_;
  std::deque<XmlElement> open_;
  std::exception_ptr thrown_;
};

}  // namespace

std::string_view XmlElement::operator[](std::string_view attribute) const {
  const auto found = attributes.find(attribute);
  return found == attributes.end() ? std::string_view() : trim_xml_space(found->second);
}

std::string_view XmlElement::trimmed_text() const { return trim_xml_space(text); }

void read_xml(ByteSource& bytes, const std::string& file, const XmlHandlers& handlers) {
  XmlStream(file, handlers).read(bytes);
}

}  // namespace quire
