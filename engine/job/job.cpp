// The job's life: folders, continuing, checkpoints and clean-up.
#include "engine/job/job.h"

#include <fmt/format.h>
#include <unistd.h>

#include <ctime>

#include "engine/job/temporary_folder.h"
#include "engine/job/work_format.h"
#include "kernels/cpu/borrowed_blas.h"
#include "kernels/devices.h"
#include "quire/error.h"
#include "storage/ceiling.h"
#include "storage/codec.h"
#include "storage/machine.h"
#include "storage/page_stream.h"

namespace quire {
namespace {

constexpr const char* kStateTable = "state";

// What a finished job keeps cached of its results, as a share of the ceiling.
constexpr std::size_t kResultCacheShare = 8;

std::optional<ResultFolder> claim(const std::filesystem::path& out, std::span<const std::string> results,
                                  std::span<const std::filesystem::path> inputs) {
  if (out.empty()) return std::nullopt;
  return ResultFolder(out, results, inputs);
}

std::filesystem::path work_folder(const RunOptions& options, const std::filesystem::path& out) {
  if (!options.work.empty()) return options.work;
  if (!out.empty()) return out / "work";
  return temporary_work_folder();
}

}  // namespace

Job::Job(const RunOptions& options, const std::filesystem::path& out, std::span<const std::string> results,
         std::span<const std::filesystem::path> inputs, const TestHooks& hooks)
    : options_(options),
      test_hooks_(hooks),
      allowance_(options),
      budget_(allowance_.memory(), options.guest),
      workers_(allowance_.threads()),
      results_(claim(out, results, inputs)),
      work_folder_(work_folder(options, out)),
      store_(work_folder_),
      pager_(store_, budget_) {
  store_.before_write = hooks.before_write;
  store_.after_transfer = hooks.after_transfer;
  store_.never_compress = hooks.never_compress;
  pager_.limit_cache(hooks.tuning.cache_bytes);
  std::filesystem::create_directories(work_folder_);
  lock_ = FolderLock::try_lock(work_folder_);
  if (!lock_) {
    throw InputError(work_folder_.string(), 0,
                     "another quire process is using this work folder; wait for it, or choose another with --work");
  }
  status_.process = getpid();
  status_.work = std::filesystem::absolute(work_folder_).string();
  for (const std::string& text : allowance_.notices()) notice(text);
}

Job::~Job() {
  // Nobody could find a temporary work folder again.
  if (left_ || results_ || !options_.work.empty()) return;
  try {
    leave(false);
  } catch (const std::exception&) {
  }
}

void Job::open_work_folder() {
  if (!options_.restart) require_readable_format(work_folder_);
  if (options_.restart) store_.destroy();
  const FileSystem kind = file_system_of(work_folder_);
  if (kind == FileSystem::memory) {
    warning("the work folder is on tmpfs, so it takes up RAM and is lost at a power cut; choose a disk with --work");
  } else if (kind == FileSystem::network) {
    warning(
        "the work folder is on a network file system, which LMDB does not support; choose a local disk with --work");
  }
}

void Job::restore() {
  pager_.reset();
  const std::optional<std::string> state = store_.restore();
  resumed_ = state.has_value();
  if (!state) return work_->load(nullptr);
  Fingerprint earlier;
  const int format = from_record(*state, earlier, totals_);
  status_.checkpoint = totals_.checkpoint_time;
  if (const std::string changes = fingerprint_.changes_since(earlier); !changes.empty()) {
    throw InputError(work_folder_.string(), 0,
                     "the work here was done on other input or settings: " + changes +
                         ". Undo that to continue, or start afresh with --restart");
  }
  work_->load(&pager_.table(kStateTable));
  pager_.table(kStateTable).clear();
  if (format == kWorkFormat) return;
  // The old checkpoint stands until the new one replaces it in one step, so a kill only repeats the migration.
  notice("bringing the work folder of an earlier quire up to date");
  work_->migrate(format);
  save();
}

void Job::run_with_recovery() {
  constexpr std::size_t kMostRepairs = 6;
  std::vector<std::string> damaged;
  for (bool afresh = false;;) {
    try {
      restore();
      for (const std::string& table : damaged) {
        if (resumed_ && !work_->do_without(table)) throw DamagedStore("", "what is left does not suffice to continue");
      }
      if (resumed_ && damaged.empty()) notice("continuing from the last checkpoint");
      // Before any checkpoint, which would vouch for the draft again.
      if (resumed_ && results_ && results_->draft_has_moved_on()) {
        if (damaged.empty()) notice("the last run ended while it wrote the results; writing them again");
        work_->do_without(kDraftTable);
      }
      return work_->run();
    } catch (const DamagedStore& damage) {
      if (afresh) throw StorageError(fmt::format("{}, though it was just written; check the disk", damage.what()));
      damaged.push_back(damage.table);
      afresh = damage.table.empty() || damage.table == kStateTable || damaged.size() > kMostRepairs;
      warning(fmt::format("{}; {}", damage.what(), afresh ? "starting again from the input" : "recomputing that part"));
      if (afresh) store_.destroy();
    }
  }
}

void Job::run_to_end() {
  const MemoryBudget::InUse in_use(budget_);
  allowance_.require_least();
  // The budget's own margin covers one thread's.
  codec_room_ = budget_.reserve((workers_.size() - 1) * Codec::kWorkspaceBytes, "for this many threads");
  fingerprint_ = work_->fingerprint();
  open_work_folder();
  opened_ = true;
  try {
    run_with_recovery();
  } catch (const DeviceError& error) {
    if (backend_ == nullptr) throw;
    save();  // A device only ever fails inside a window, and the state counts none of that as done.
    throw DeviceError(fmt::format("{}. The work is saved: continue it with --device cpu", error.what()));
  }
  if (options_.keep_work) {
    save();
    // A Solver lives on with its results, and must not keep the memory from the runs after it.
    pager_.evict_all();
    pager_.limit_cache(std::min(tuning().cache_bytes, budget_.limit() / kResultCacheShare));
    budget_.retire();
  }
  leave(options_.keep_work);
}

void Job::run(Work& work) {
  work_ = &work;
  const BorrowedBlas blas(options_.guest);
  try {
    with_public_errors([&] {
      try {
        run_to_end();
      } catch (const CeilingTooLow& refusal) {
        // Nothing was begun, so nothing is left behind, unless it is an earlier run's.
        if (!opened_ && std::distance(std::filesystem::directory_iterator(work_folder_), {}) == 1) leave(false);
        const std::size_t foreseen = foresight_ ? allowance_.ceiling_for(foresight_()) : 0;
        throw MachineError(allowance_.refusal(refusal.purpose, std::max(refusal.wanted, foreseen)));
      }
    });
  } catch (const InputError& error) {
    // The input must change, so a first run's work is of no more use. That of an earlier run is not ours to discard.
    if (opened_ && !resumed_ && !input_changed_) with_public_errors([&] { leave(false); });
    if (opened_) report_failure(error.what());
    throw;
  } catch (const Cancelled&) {
    report_failure("");
    throw;
  } catch (const Error& error) {
    report_failure(error.what());
    throw;
  }
}

void Job::require_unchanged_input() {
  const std::filesystem::path file = fingerprint_.rewritten_file();
  if (file.empty()) return;
  input_changed_ = true;
  work_->do_without(kDraftTable);  // What is drafted may mix both versions, and has gone past its marks.
  save();
  throw InputError(file.string(), 0,
                   "this file was changed while quire was working on it, so no results were written. Put it back "
                   "to continue, or start afresh with --restart");
}

void Job::leave(bool keep_work) {
  left_ = true;
  if (!keep_work) {
    store_.destroy();
    remove_format_stamp(work_folder_);
  }
  lock_->remove_file();
  lock_.reset();
  std::error_code not_empty;
  if (!keep_work && !std::filesystem::is_symlink(work_folder_)) std::filesystem::remove(work_folder_, not_empty);
  if (results_) results_->leave();
}

void Job::save() {
  bring_state_up_to_date();
  work_->save(pager_.table(kStateTable));
  pager_.flush();
  budget_.make_room(store_.commit_bytes(), "for a checkpoint");
  totals_.checkpoint_time = std::time(nullptr);
  if (!stamped_) stamp_format(work_folder_);
  stamped_ = true;
  store_.commit(to_record(fingerprint_, totals()));
  pager_.table(kStateTable).clear();
  if (results_) results_->draft_matches_checkpoint();
  status_.checkpoint = totals_.checkpoint_time;
  since_checkpoint_ = {};
}

bool Job::checkpoint_due() { return stop_requested() || since_checkpoint_.seconds() >= options_.checkpoint_every; }

void Job::checkpoint() {
  // Saving gigabytes would take longer than a stop may, and the last checkpoint is recent enough.
  const bool stopping = stop_requested();
  if (!stopping || pager_.unsaved_bytes() < 3 * kGiB / 2) save();
  if (stopping) throw Cancelled();
}

void Job::milestone() {
  constexpr double kWriteRate = 2e8;
  // What the store has written may not have reached the disk either.
  const std::uint64_t retired = store_.retired_bytes();
  const std::uint64_t unsynced = pager_.unsaved_bytes() + (store_.disk_bytes() - retired) / 2;
  const double cost = 0.03 + static_cast<double>(unsynced) / kWriteRate;
  const bool worth_it =
      since_checkpoint_.seconds() > 40 * cost || retired > std::max(16 * kMiB, store_.peak_disk_bytes() / 4);
  if (checkpoint_due() || (worth_it && (results_ || !options_.work.empty()))) checkpoint();
}

void Job::choose_device(double flops) {
  if (backend_) return;
  if (test_hooks_.make_backend) {
    backend_ = test_hooks_.make_backend();
    return;
  }
  const DeviceRequest::Kind wanted = parse_device(options_.device).kind;
  if (wanted == DeviceRequest::Kind::opencl) allowance_.require_address_space_for_opencl();
  const std::size_t room = allowance_.has_address_space_for_opencl() ? budget_.available() : 0;
  const std::size_t runtime_bytes = room - std::min(room, kMiB);
  if (wanted != DeviceRequest::Kind::cpu && runtime_bytes >= kOpenClRuntimeBytes) {
    budget_.make_room(kOpenClRuntimeBytes, "for the OpenCL runtime");
  }
  backend_ = choose_backend(options_.device, flops, workers_.size(), runtime_bytes);
}

void Job::require_disk(std::uint64_t work_bytes, std::uint64_t result_bytes) {
  const auto require = [](const std::filesystem::path& folder, std::uint64_t bytes) {
    const std::uint64_t free = free_disk_bytes(folder);
    if (free >= bytes) return;
    throw MachineError(
        fmt::format("the disk that holds {} has {} free, and this job needs about {} more. Free some space, "
                    "or choose another disk with --work and -o",
                    folder.string(), size_text(free), size_text(bytes)));
  };
  const bool together = results_ && same_disk(work_folder_, results_->path());
  require(work_folder_, work_bytes + (together ? result_bytes : 0));
  if (results_) require(results_->path(), result_bytes);
}

}  // namespace quire
