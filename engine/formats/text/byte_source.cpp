#include "engine/formats/text/byte_source.h"

#include <fmt/format.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <bit>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <utility>
#include <vector>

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

// Whether a filter failed where a further stream would have to begin.
bool lacks_header(const std::ios_base::failure& failure) {
  namespace io = boost::iostreams;
  if (const auto* error = dynamic_cast<const io::gzip_error*>(&failure)) return error->error() == io::gzip::bad_header;
  const auto* error = dynamic_cast<const io::bzip2_error*>(&failure);
  return error != nullptr && error->error() == io::bzip2::data_error_magic;
}

template <typename Filter>
class FilteredBytes final : public ByteSource {
 public:
  FilteredBytes(const std::filesystem::path& path, std::string_view format)
      : device_{PlainBytes(path), unpadded_size(path)}, format_(format) {}

  std::size_t read(char* buffer, std::size_t size) override {
    std::size_t filled = 0;
    try {
      while (filled < size && !ended_) {
        const std::streamsize got =
            filter_.read(device_, buffer + filled, device_.near_end ? 1 : static_cast<std::streamsize>(size - filled));
        ended_ = got < 0;
        if (!ended_) filled += got;
      }
    } catch (const std::ios_base::failure& failure) {
      ended_ = lacks_header(failure) && file_position() > device_.unpadded && !device_.at_end;
      if (!ended_) device_.file.fail_damaged(format_);
    }
    return filled;
  }
  std::uint64_t file_position() const override { return device_.file.file_position(); }

 private:
  // The filters take padding for a further stream, and throw away what they have decoded in that call. So the device
  // pauses before the last byte that is not zero, and from there on everything goes a byte at a time.
  struct Device {
    using char_type = char;
    using category = boost::iostreams::source_tag;
    std::streamsize read(char* buffer, std::streamsize size) {
      const std::uint64_t before_last = unpadded - std::min(unpadded, file.file_position() + 1);
      if (size == 0 || (before_last == 0 && !std::exchange(near_end, true))) return 0;
      const std::size_t got = file.read(buffer, std::clamp<std::uint64_t>(before_last, 1, size));
      at_end = got == 0;
      return at_end ? -1 : static_cast<std::streamsize>(got);
    }
    PlainBytes file;
    std::uint64_t unpadded;
    bool near_end = false;
    bool at_end = false;
  };
  Device device_;
  Filter filter_;
  std::string_view format_;
  bool ended_ = false;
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
  if (magic.starts_with("\x1f\x8b\x08")) {
    return std::make_unique<FilteredBytes<boost::iostreams::gzip_decompressor>>(path, "gzip");
  }
  if (magic.starts_with("BZh") && (magic.ends_with("1AY&SY") || magic.ends_with("\x17rE8P\x90"))) {
    return std::make_unique<FilteredBytes<boost::iostreams::bzip2_decompressor>>(path, "bzip2");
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

std::optional<std::filesystem::path> find_table(const std::filesystem::path& folder, std::string_view name) {
  const std::string wanted = lower_case(name);
  std::vector<std::filesystem::path> found;
  std::error_code unreadable;
  for (const auto& entry : std::filesystem::directory_iterator(folder.empty() ? "." : folder, unreadable)) {
    const std::string file = lower_case(entry.path().filename().string());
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
  if (std::filesystem::is_other(found[0], unreadable)) throw InputError(found[0].string(), 0, kNotAFile);
  return found[0];
}

}  // namespace quire
