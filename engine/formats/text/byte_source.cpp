#include "engine/formats/text/byte_source.h"

#include <fmt/format.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <bit>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/zlib.hpp>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>
#include <vector>

#include "engine/formats/cells/cell_file.h"
#include "engine/formats/text/words.h"
#include "quire/error.h"
#include "storage/ceiling.h"
#include "storage/file.h"
#include "storage/memory_budget.h"

namespace quire {
namespace {

constexpr std::size_t kCompressedChunk = 1 << 16;
constexpr const char* kNotAFile =
    "this is a folder, pipe or device, where a file is needed; quire reads its input more than once, so save it to one";

class PlainBytes final : public ByteSource {
 public:
  explicit PlainBytes(const std::filesystem::path& path) : name_(path.string()) {
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored) && !std::filesystem::is_regular_file(path, ignored)) {
      throw InputError(name_, 0, kNotAFile);
    }
    file_.reset(std::fopen(path.c_str(), "rbe"));
    if (!file_) throw InputError(name_, 0, fmt::format("cannot open the file: {}", std::strerror(errno)));
  }

  std::size_t read(char* buffer, std::size_t size) override {
    const std::size_t got = std::fread(buffer, 1, size, file_.get());
    if (std::ferror(file_.get())) throw MachineError(fmt::format("cannot read {}: {}", name_, std::strerror(errno)));
    position_ += got;
    return got;
  }
  std::uint64_t file_position() const override { return position_; }
  const std::string& name() const { return name_; }

  [[noreturn]] void fail_damaged(std::string_view format) const {
    throw InputError(name_, 0, fmt::format("the {} data is truncated or damaged; copy the file again", format));
  }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };
  std::string name_;
  std::unique_ptr<std::FILE, Close> file_;
  std::uint64_t position_ = 0;
};

// The size of the file without the zeros at its end, with which tapes and some writers fill their last block.
std::uint64_t unpadded_size(const std::filesystem::path& path) {
  const File file(path, File::Mode::read);
  std::string piece;
  for (std::uint64_t end = file.size(); end > 0; end -= piece.size()) {
    piece.resize(std::min<std::uint64_t>(end, kCompressedChunk));
    if (!file.read(end - piece.size(), piece.data(), piece.size())) break;
    if (const std::size_t last = piece.find_last_not_of('\0'); last != std::string::npos)
      return end - piece.size() + last + 1;
  }
  return 0;
}

// Boost's stream filters take padding for a further member, and its gzip filter fails where a member ends with its
// buffer. So these drive the filters' cores. `advance` stops at the end of a member, and then returns false.
struct Gzip {
  static constexpr std::string_view kName = "gzip";
  static constexpr int kWithGzipFrame = 16;  // zlib then checks the header and the trailer itself.

  bool advance(const char*& in, const char* in_end, char*& out, char* out_end) {
    if (zlib.filter().filter(in, in_end, out, out_end, false)) return true;
    zlib.filter().close();
    return false;
  }
  boost::iostreams::zlib_decompressor zlib{boost::iostreams::zlib::default_window_bits + kWithGzipFrame};
};

struct Bzip2 {
  static constexpr std::string_view kName = "bzip2";

  bool advance(const char*& in, const char* in_end, char*& out, char* out_end) {
    bzip2.filter().filter(in, in_end, out, out_end, false);
    return bzip2.filter().filter(in, in, out, out_end, false);  // It tells of the end only when given nothing.
  }
  boost::iostreams::bzip2_decompressor bzip2;
};

template <typename Format>
class MemberBytes final : public ByteSource {
 public:
  explicit MemberBytes(const std::filesystem::path& path) : file_(path), unpadded_(unpadded_size(path)) {}

  std::size_t read(char* buffer, std::size_t size) override {
    char* out = buffer;
    try {
      while (out != buffer + size && (next_ != end_ || refill()))
        inside_member_ = format_.advance(next_, end_, out, buffer + size);
    } catch (const std::ios_base::failure&) {
      file_.fail_damaged(Format::kName);
    }
    return out - buffer;
  }
  std::uint64_t file_position() const override { return file_.file_position() - (end_ - next_); }

 private:
  // A member may end in zeros of its own, so it gets the last zeros one by one for as long as it wants them.
  bool refill() {
    const std::uint64_t left = unpadded_ - std::min(unpadded_, file_.file_position());
    if (left == 0 && !inside_member_) return false;
    next_ = chunk_.data();
    end_ = next_ + file_.read(chunk_.data(), std::clamp<std::uint64_t>(left, 1, chunk_.size()));
    if (next_ == end_) file_.fail_damaged(Format::kName);
    return true;
  }

  PlainBytes file_;
  std::uint64_t unpadded_;
  Format format_;
  std::vector<char> chunk_ = std::vector<char>(kCompressedChunk);
  const char* next_ = nullptr;
  const char* end_ = nullptr;
  bool inside_member_ = false;
};

// Boost's zstd filter takes a truncated frame for the end of the data, so this one calls the library itself.
class ZstdBytes final : public ByteSource {
 public:
  explicit ZstdBytes(const std::filesystem::path& path) : file_(path), stream_(ZSTD_createDStream(), ZSTD_freeDStream) {
    if (!stream_) throw std::bad_alloc();
    ZSTD_DCtx_setParameter(stream_.get(), ZSTD_d_windowLogMax, ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  std::size_t read(char* buffer, std::size_t size) override {
    ZSTD_outBuffer out{buffer, size, 0};
    while (out.pos < out.size) {
      if (in_.pos == in_.size) in_ = {chunk_.data(), file_.read(chunk_.data(), chunk_.size()), 0};
      if (in_.size == 0 && !inside_frame_) break;
      const std::size_t before = out.pos;
      const std::size_t status = ZSTD_decompressStream(stream_.get(), &out, &in_);
      if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation) throw std::bad_alloc();
      if (ZSTD_isError(status) || (in_.size == 0 && out.pos == before && status != 0)) file_.fail_damaged("zstd");
      inside_frame_ = status != 0;
    }
    return out.pos;
  }
  std::size_t window_bytes() const override { return ZSTD_sizeof_DStream(stream_.get()); }
  std::uint64_t file_position() const override { return file_.file_position() - (in_.size - in_.pos); }

 private:
  PlainBytes file_;
  std::unique_ptr<ZSTD_DStream, std::size_t (*)(ZSTD_DStream*)> stream_;
  std::vector<char> chunk_ = std::vector<char>(kCompressedChunk);
  ZSTD_inBuffer in_{};
  bool inside_frame_ = false;
};

// Two things grow with the text, unannounced: a decompressor's window, and what a reader keeps of long ids. So the
// budget looks at the resident set after every stretch, and keeps room for the next.
class BudgetedBytes final : public ByteSource {
 public:
  BudgetedBytes(std::unique_ptr<ByteSource> source, const std::filesystem::path& path, MemoryBudget& budget)
      : source_(std::move(source)), name_(path.string()), budget_(budget) {}

  std::size_t read(char* buffer, std::size_t size) override {
    const std::size_t got = source_->read(buffer, size);
    if ((produced_ + got) / kStretch > produced_ / kStretch) make_room();
    produced_ += got;
    return got;
  }
  std::size_t window_bytes() const override { return source_->window_bytes(); }
  std::uint64_t file_position() const override { return source_->file_position(); }

 private:
  static constexpr std::size_t kStretch = 256 * kKiB;
  static constexpr std::size_t kRoom = 2 * kMiB;  // The system may fill a whole huge page at once.
  static constexpr std::size_t kUsualWindow = 10 * kMiB;

  void make_room() {
    const std::size_t window = window_bytes();
    const std::size_t unfilled = window - std::min<std::uint64_t>(window, produced_);
    const std::string purpose = window <= kUsualWindow
                                    ? "to read " + name_
                                    : fmt::format(
                                          "for {}, whose compression by zstd --long has a window of {} "
                                          "(unpacked, the file would need none)",
                                          name_, size_text(std::bit_floor(window)));
    try {
      room_ = {};
      room_ = budget_.reserve(kRoom, purpose);
    } catch (const CeilingTooLow& refusal) {
      throw CeilingTooLow(budget_.limit(), refusal.wanted + unfilled, purpose);
    }
  }

  std::unique_ptr<ByteSource> source_;
  std::string name_;
  MemoryBudget& budget_;
  Reservation room_;
  std::uint64_t produced_ = 0;
};

std::unique_ptr<ByteSource> open_by_content(const std::filesystem::path& path) {
  char first[10];
  const std::string_view magic(first, PlainBytes(path).read(first, sizeof first));
  if (magic.starts_with("\x1f\x8b\x08")) return std::make_unique<MemberBytes<Gzip>>(path);
  if (magic.starts_with("BZh") && (magic.ends_with("1AY&SY") || magic.ends_with("\x17rE8P\x90"))) {
    return std::make_unique<MemberBytes<Bzip2>>(path);
  }
  // The second is the skippable frame that pzstd writes first.
  if (magic.starts_with("\x28\xb5\x2f\xfd") || magic.starts_with("P*M\x18")) return std::make_unique<ZstdBytes>(path);
  return std::make_unique<PlainBytes>(path);
}

}  // namespace

std::unique_ptr<ByteSource> open_bytes(const std::filesystem::path& path) {
  MemoryBudget* budget = MemoryBudget::current();
  if (budget == nullptr) return open_by_content(path);
  return std::make_unique<BudgetedBytes>(open_by_content(path), path, *budget);
}

void refuse_pipe(const std::filesystem::path& path) {
  std::error_code absent;
  if (std::filesystem::is_other(path, absent)) throw InputError(path.string(), 0, kNotAFile);
}

std::optional<std::filesystem::path> find_table(const std::filesystem::path& folder, std::string_view name) {
  const std::string wanted = lower_case(name);
  const std::string typed = wanted.ends_with(".csv") ? wanted.substr(0, wanted.size() - 4).append(kCellsEnding) : "";
  std::vector<std::filesystem::path> found;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder, unreadable)) {
    const std::string file = lower_case(entry.path().filename().string());
    if (file == typed) found.push_back(folder / entry.path().filename());
    for (const char* ending : {"", ".gz", ".bz2", ".zst"}) {
      if (file == wanted + ending) found.push_back(folder / entry.path().filename());
    }
  }
  if (found.empty()) return std::nullopt;
  std::sort(found.begin(), found.end());
  if (found.size() > 1) {
    throw InputError(
        found[0].string(), 0,
        fmt::format("{} is there as well; remove the one that is not meant", found[1].filename().string()));
  }
  refuse_pipe(found[0]);
  return found[0];
}

}  // namespace quire
