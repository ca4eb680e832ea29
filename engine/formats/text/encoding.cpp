#include "engine/formats/text/encoding.h"

#include <array>

#include "quire/error.h"

namespace quire {
namespace {

void append_code_point(std::string& utf8, char32_t code) {
  const int trailing = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
  constexpr unsigned kLead[] = {0, 0xc0, 0xe0, 0xf0};
  utf8 += static_cast<char>(kLead[trailing] | code >> 6 * trailing);
  for (int i = trailing - 1; i >= 0; --i) utf8 += static_cast<char>(0x80 | (code >> 6 * i & 0x3f));
}

class DecodedText final : public ByteSource {
 public:
  explicit DecodedText(const std::filesystem::path& path) : name_(path.string()), bytes_(open_bytes(path)) {
    using namespace std::string_view_literals;
    std::string head(8, '\0');
    head.resize(bytes_->read(head.data(), head.size()));
    if (head.starts_with("PK\3\4") || head.starts_with("\xd0\xcf\x11\xe0")) {
      fail("this is a workbook or a zip archive; save the sheet as CSV, or unpack the archive");
    }
    if (head.starts_with("\xfd\x37zXZ")) fail("xz is not read; unpack the file, or use gzip, bzip2 or zstd");
    if (head.starts_with("\xff\xfe\0\0"sv) || head.starts_with("\0\0\xfe\xff"sv)) {
      fail("UTF-32 is not read; save the file as UTF-8");
    }
    // UTF-16 without a mark shows in the zero bytes of its first characters.
    const auto zero_at = [&](std::size_t i) { return head.size() >= 4 && head[i] == 0 && head[i + 2] == 0; };
    const bool marked = head.starts_with("\xff\xfe") || head.starts_with("\xfe\xff");
    utf16_ = marked || zero_at(0) != zero_at(1);
    high_byte_ = head.starts_with("\xfe\xff") || (!marked && zero_at(0)) ? 0 : 1;
    if (utf16_) {
      decode(std::string_view(head).substr(marked ? 2 : 0));
    } else {
      ready_ = head.substr(head.starts_with("\xef\xbb\xbf") ? 3 : 0);
    }
  }

  std::size_t read(char* buffer, std::size_t size) override {
    while (utf16_ && ready_.size() < size) {
      std::array<char, 4096> chunk;
      const std::size_t got = bytes_->read(chunk.data(), chunk.size());
      if (got == 0 && surrogate_ != 0) fail(kBrokenUtf16);
      if (got == 0) break;
      decode({chunk.data(), got});
    }
    const std::size_t taken = ready_.copy(buffer, size);
    ready_.erase(0, taken);
    return utf16_ ? taken : taken + bytes_->read(buffer + taken, size - taken);
  }

 private:
  static constexpr const char* kBrokenUtf16 = "the UTF-16 text is truncated or damaged; save the file again as UTF-8";

  [[noreturn]] void fail(const char* cause) const { throw InputError(name_, 0, cause); }

  void decode(std::string_view units) {
    if (units.size() % 2 != 0) fail(kBrokenUtf16);
    for (std::size_t i = 0; i < units.size(); i += 2) {
      const char32_t unit = (units[i + high_byte_] & 0xff) << 8 | (units[i + 1 - high_byte_] & 0xff);
      const bool second_half = (unit & 0xfc00) == 0xdc00;
      if (second_half != (surrogate_ != 0)) fail(kBrokenUtf16);
      if ((unit & 0xfc00) == 0xd800) {
        surrogate_ = unit;
        continue;
      }
      append_code_point(ready_, second_half ? 0x10000 + ((surrogate_ & 0x3ff) << 10 | (unit & 0x3ff)) : unit);
      surrogate_ = 0;
    }
  }

  std::string name_;
  std::unique_ptr<ByteSource> bytes_;
  std::string ready_;
  bool utf16_ = false;
  std::size_t high_byte_ = 0;
  char32_t surrogate_ = 0;
};

}  // namespace

std::unique_ptr<ByteSource> open_text(const std::filesystem::path& path) { return std::make_unique<DecodedText>(path); }

bool is_utf8(std::string_view text) {
  for (std::size_t i = 0; i < text.size();) {
    const unsigned lead = text[i++] & 0xff;
    if (lead < 0x80) continue;
    if (lead < 0xc2 || lead > 0xf4) return false;
    const int trailing = 1 + (lead >= 0xe0) + (lead >= 0xf0);
    char32_t code = lead & 0x3f >> trailing;
    for (int k = 0; k < trailing; ++k, ++i) {
      if (i == text.size() || (text[i] & 0xc0) != 0x80) return false;
      code = code << 6 | (text[i] & 0x3f);
    }
    constexpr char32_t kSmallest[] = {0, 0x80, 0x800, 0x10000};
    if (code < kSmallest[trailing] || code > 0x10ffff || (code >= 0xd800 && code < 0xe000)) return false;
  }
  return true;
}

void append_windows_1252(std::string& utf8, std::string_view text) {
  // Bytes 0x80 to 0x9f; all others are their own code point.
  constexpr std::u16string_view kSpecial = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
  static_assert(kSpecial.size() == 32);
  for (const char c : text) {
    const char32_t byte = c & 0xff;
    append_code_point(utf8, byte >= 0x80 && byte < 0xa0 ? kSpecial[byte - 0x80] : byte);
  }
}

}  // namespace quire
