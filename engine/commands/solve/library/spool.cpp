#include "engine/commands/solve/library/spool.h"

#include "engine/job/temporary_folder.h"
#include "quire/error.h"

namespace quire {
namespace {

constexpr const char* kSpoolFile = "observations";

// Records are written in pieces, each after its size and its checksum.
using PieceHead = std::array<std::uint64_t, 2>;

std::unique_ptr<FolderLock> claim_solver_folder(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  std::unique_ptr<FolderLock> lock = FolderLock::try_lock(folder);
  if (!lock)
    throw InputError(folder.string(), 0, "another Solver is using this folder; give each its own RunOptions::work");
  return lock;
}

}  // namespace

ObservationSpool::ObservationSpool(const std::filesystem::path& work)
    : temporary_(work.empty()),
      folder_(temporary_ ? temporary_work_folder() : work / "solver"),
      lock_(temporary_ ? nullptr : claim_solver_folder(folder_)) {
  open_file().resize(0);
}

// Only for the moment, since a program may keep many Solvers.
File ObservationSpool::open_file() const { return {folder_ / kSpoolFile, File::Mode::write}; }

ObservationSpool::~ObservationSpool() {
  std::error_code ignored;
  std::filesystem::remove(folder_ / kSpoolFile, ignored);
  if (temporary_ || !keep_) std::filesystem::remove_all(job_folder(), ignored);
  try {
    if (lock_) lock_->remove_file();
  } catch (const std::filesystem::filesystem_error&) {
    return;
  }
  std::filesystem::remove(folder_, ignored);
}

void ObservationSpool::add(const Bytes& record) {
  if (pending_.size() >= 256 * kKiB) flush();
  pending_.append(reinterpret_cast<const char*>(record.data()), record.size());
  digest_ = checksum(record.data(), record.size(), digest_);
}

void ObservationSpool::flush() {
  if (pending_.empty()) return;
  const PieceHead head = {pending_.size(), checksum(pending_.data(), pending_.size())};
  const File file = open_file();
  file.write(size_, {reinterpret_cast<const char*>(head.data()), sizeof head});
  file.write(size_ + sizeof head, pending_);
  size_ += sizeof head + pending_.size();
  pending_.clear();
}

void ObservationSpool::feed(Runtime& runtime, std::uint64_t& offset, const LinearPreparation::Sink& sink) {
  flush();
  const File file = open_file();
  Bytes piece, bytes;
  while (offset < size_) {
    PieceHead head{};
    const bool has_head = file.read(offset, head.data(), sizeof head) && head[0] <= size_ - offset;
    piece.resize(has_head ? head[0] : 0);
    if (!has_head || !file.read(offset + sizeof head, piece.data(), piece.size()) ||
        checksum(piece.data(), piece.size()) != head[1]) {
      throw StorageError("the observations in " + folder_.string() + " are damaged; add them to a new Solver");
    }
    for_each_record(piece, [&](const ObservationRecord& record) {
      const auto* first = reinterpret_cast<const std::byte*>(&record);
      bytes.assign(first, first + record.bytes());
      sink(bytes);
    });
    offset += sizeof head + piece.size();
    runtime.progress("observations", static_cast<double>(offset), static_cast<double>(size_), "bytes");
    runtime.commit_point();
  }
}

}  // namespace quire
