#include "engine/formats/opensfm/json_text.h"

#include <cstring>
#include <utility>

#include "engine/formats/text/encoding.h"
#include "quire/error.h"

namespace quire::opensfm {

JsonText::JsonText(const std::filesystem::path& path) : file_(path.string()), source_(open_text(path)) {}

bool JsonText::refill() {
  constexpr std::size_t kChunk = 1 << 16, kLongestPiece = 8 << 20;
  if (before_ + size_ - piece_start_ > kLongestPiece)
    throw InputError(file_, line_, "one entry is longer than 8 MiB; look for a missing quote or bracket before this");
  ended_ = ahead(kChunk).empty();
  return !ended_;
}

std::string_view JsonText::ahead(std::size_t bytes) {
  if (size_ - next_ < bytes) {
    if (buffer_.size() < bytes) buffer_.resize(bytes);
    std::memmove(buffer_.data(), buffer_.data() + next_, size_ - next_);
    before_ += next_, size_ -= std::exchange(next_, 0);
    size_ += source_->read(buffer_.data() + size_, bytes - size_);
  }
  return {buffer_.data() + next_, std::min(bytes, size_ - next_)};
}

void JsonText::skip(std::size_t bytes, std::uint64_t line_ends) {
  if (line_ends > 0) line_start_ = before_ + std::string_view(buffer_.data(), next_ + bytes).rfind('\n') + 1;
  line_ += line_ends;
  next_ += bytes;
}

}  // namespace quire::opensfm
