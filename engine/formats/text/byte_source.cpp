#include "engine/formats/text/byte_source.h"

#include <fmt/format.h>
#include <zstd.h>

#include <algorithm>
#include <boost/iostreams/filter/bzip2.hpp>
#include <boost/iostreams/filter/gzip.hpp>
#include <cerrno>
#include <cstdio>
#include <cstring>
#include <vector>

#include "engine/formats/text/words.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr std::size_t kCompressedChunk = 1 << 16;

class PlainBytes final : public ByteSource {
 public:
  explicit PlainBytes(const std::filesystem::path& path) : name_(path.string()) {
    std::error_code ignored;
    if (std::filesystem::exists(path, ignored) && !std::filesystem::is_regular_file(path, ignored)) {
      throw InputError(name_, 0, "this is a folder, pipe or device, where a file is needed");
    }
    file_.reset(std::fopen(path.c_str(), "rbe"));
    if (!file_) throw InputError(name_, 0, fmt::format("cannot open the file: {}", std::strerror(errno)));
  }

  std::size_t read(char* buffer, std::size_t size) override {
    const std::size_t got = std::fread(buffer, 1, size, file_.get());
    if (std::ferror(file_.get())) throw MachineError(fmt::format("cannot read {}: {}", name_, std::strerror(errno)));
    return got;
  }

  [[noreturn]] void fail_damaged(std::string_view format) const {
    throw InputError(name_, 0, fmt::format("the {} data is truncated or damaged; copy the file again", format));
  }

 private:
  struct Close {
    void operator()(std::FILE* file) const { std::fclose(file); }
  };
  std::string name_;
  std::unique_ptr<std::FILE, Close> file_;
};

template <typename Filter>
class FilteredBytes final : public ByteSource {
 public:
  FilteredBytes(const std::filesystem::path& path, std::string_view format)
      : device_{PlainBytes(path)}, format_(format) {}

  std::size_t read(char* buffer, std::size_t size) override {
    std::size_t filled = 0;
    try {
      while (filled < size && !ended_) {
        const std::streamsize got = filter_.read(device_, buffer + filled, static_cast<std::streamsize>(size - filled));
        ended_ = got < 0;
        if (!ended_) filled += got;
      }
    } catch (const std::ios_base::failure&) {
      device_.file.fail_damaged(format_);
    }
    return filled;
  }

 private:
  struct Device {
    using char_type = char;
    using category = boost::iostreams::source_tag;
    std::streamsize read(char* buffer, std::streamsize size) {
      const std::size_t got = file.read(buffer, size);
      return got == 0 && size > 0 ? -1 : static_cast<std::streamsize>(got);
    }
    PlainBytes file;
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
  }

  std::size_t read(char* buffer, std::size_t size) override {
    ZSTD_outBuffer out{buffer, size, 0};
    while (out.pos < out.size) {
      if (in_.pos == in_.size) in_ = {chunk_.data(), file_.read(chunk_.data(), chunk_.size()), 0};
      if (in_.size == 0 && !inside_frame_) break;
      const std::size_t before = out.pos;
      const std::size_t status = ZSTD_decompressStream(stream_.get(), &out, &in_);
      if (ZSTD_isError(status) || (in_.size == 0 && out.pos == before && status != 0)) file_.fail_damaged("zstd");
      inside_frame_ = status != 0;
    }
    return out.pos;
  }

 private:
  PlainBytes file_;
  std::unique_ptr<ZSTD_DStream, std::size_t (*)(ZSTD_DStream*)> stream_;
  std::vector<char> chunk_ = std::vector<char>(kCompressedChunk);
  ZSTD_inBuffer in_{};
  bool inside_frame_ = false;
};

}  // namespace

std::unique_ptr<ByteSource> open_bytes(const std::filesystem::path& path) {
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
  return found[0];
}

}  // namespace quire
