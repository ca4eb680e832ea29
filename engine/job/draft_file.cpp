#include "engine/job/draft_file.h"

#include <zstd.h>

#include "engine/job/result_folder.h"
#include "quire/error.h"
#include "storage/error.h"

namespace quire {

DraftFile::DraftFile(const std::filesystem::path& path, bool compress, Marks& marks)
    : file_(path.string() + (compress ? ".zst" : ""), File::Mode::write), compress_(compress), marks_(marks) {
  for (const auto& [end, sum] : marks) {
    if (file_.checksum(size_, end) != sum)
      throw DamagedStore(kDraftTable, "the draft of " + path.filename().string() + " has changed");
    size_ = end;
  }
  file_.resize(size_);
}

void DraftFile::pack(std::string& text) const {
  if (!compress_ || text.empty()) return;
  std::string frame(ZSTD_compressBound(text.size()), '\0');
  const std::size_t size = ZSTD_compress(frame.data(), frame.size(), text.data(), text.size(), 1);
  if (ZSTD_isError(size) != 0) throw MachineError(std::string("cannot compress a table: ") + ZSTD_getErrorName(size));
  text.assign(frame, 0, size);
}

void DraftFile::append(std::string_view packed) {
  file_.write(size_, packed);
  size_ += packed.size();
  constexpr std::uint64_t kStretch = 16 << 20;
  if (size_ / kStretch > (size_ - packed.size()) / kStretch) sync_meanwhile();
}

// A disk takes about as long to keep a table as the threads take to format it, so both go on at once.
void DraftFile::sync_meanwhile() {
  if (syncing_.valid() && syncing_.wait_for(std::chrono::seconds(0)) != std::future_status::ready) return;
  await_disk();
  try {
    syncing_ = std::async(std::launch::async, [this] { file_.sync(); });
  } catch (const std::system_error&) {
    file_.start_writing();  // The system allows no further thread.
  }
}

void DraftFile::await_disk() {
  if (syncing_.valid()) syncing_.get();
}

void DraftFile::append_text(std::string text) {
  pack(text);
  append(text);
}

void DraftFile::overwrite(std::uint64_t offset, std::string_view bytes) const {
  ResultFolder::mark_as_moved_on(file_.path().parent_path());
  file_.write(offset, bytes);
}

void DraftFile::mark() {
  await_disk();
  const std::uint64_t marked = marks_.empty() ? 0 : marks_.back().first;
  if (marked == size_) return;
  const auto sum = file_.checksum(marked, size_);
  if (!sum) throw DamagedStore(kDraftTable, "a draft table was cut short");
  file_.sync();
  if (marks_.empty()) sync_folder(file_.path().parent_path());
  marks_.emplace_back(size_, *sum);
}

}  // namespace quire
