#include "engine/job/result_folder.h"

#include <algorithm>
#include <set>
#include <sstream>

#include "quire/error.h"

namespace quire {
namespace {

constexpr const char* kOwnFolder = ".quire";
constexpr const char* kSummaryFile = "summary.json";

// The presence of this file beside the draft says that the draft has moved on.
std::filesystem::path moved_on_mark(const std::filesystem::path& draft) { return draft.string() + ".moved-on"; }

bool lies_within(const std::filesystem::path& file, const std::filesystem::path& place) {
  const std::filesystem::path inner = std::filesystem::weakly_canonical(file);
  const std::filesystem::path outer = std::filesystem::weakly_canonical(place);
  return std::mismatch(outer.begin(), outer.end(), inner.begin(), inner.end()).first == outer.end();
}

// Relative names, with summary.json last.
std::vector<std::string> files_under(const std::filesystem::path& folder) {
  std::vector<std::string> names;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(folder)) {
    if (entry.is_regular_file()) names.push_back(entry.path().lexically_relative(folder).string());
  }
  std::sort(names.begin(), names.end());
  std::stable_partition(names.begin(), names.end(), [](const std::string& name) { return name != kSummaryFile; });
  return names;
}

}  // namespace

ResultFolder::ResultFolder(std::filesystem::path folder, std::span<const std::string> names,
                           std::span<const std::filesystem::path> inputs)
    : folder_(std::move(folder)) {
  if (std::filesystem::exists(folder_) && !std::filesystem::is_directory(folder_)) {
    throw InputError(folder_.string(), 0, "this is a file, and the results need a folder; choose another with -o");
  }
  const std::vector<std::string> ours = published();
  const auto refuse_input_at = [&](const std::string& name) {
    for (const std::filesystem::path& input : inputs) {
      if (!lies_within(input, folder_ / name)) continue;
      throw InputError(input.string(), 0, "the results would overwrite this input; choose another folder with -o");
    }
  };
  std::for_each(ours.begin(), ours.end(), refuse_input_at);
  std::for_each(names.begin(), names.end(), refuse_input_at);
  for (const std::string& name : names) {
    const auto is_ours = [&](const std::string& own) { return own == name || own.starts_with(name + "/"); };
    if (!std::filesystem::exists(folder_ / name) || std::any_of(ours.begin(), ours.end(), is_ours)) continue;
    throw InputError((folder_ / name).string(), 0,
                     "quire did not write this and will not replace it; move it, or choose another folder with -o");
  }
  std::filesystem::create_directories(draft());
  lock_ = FolderLock::try_lock(folder_ / kOwnFolder);
  if (!lock_) {
    throw InputError(folder_.string(), 0,
                     "another quire process is using this folder; wait for it (see quire status), or choose another");
  }
}

void ResultFolder::mark_as_moved_on(const std::filesystem::path& draft) {
  File(moved_on_mark(draft), File::Mode::write).resize(0);
}

std::filesystem::path ResultFolder::draft() const { return folder_ / kOwnFolder / "draft"; }

std::filesystem::path ResultFolder::status_file(const std::filesystem::path& folder) {
  return folder / kOwnFolder / "status";
}

bool ResultFolder::in_use(const std::filesystem::path& folder) { return FolderLock::is_locked(folder / kOwnFolder); }

std::vector<std::string> ResultFolder::published() const {
  std::vector<std::string> names;
  std::istringstream list(read_whole_file(folder_ / kOwnFolder / "files").value_or(""));
  for (std::string name; std::getline(list, name);) {
    if (!name.empty() && name.front() != '/' && name.find("..") == std::string::npos) names.push_back(name);
  }
  return names;
}

bool ResultFolder::draft_has_moved_on() const { return std::filesystem::exists(moved_on_mark(draft())); }

void ResultFolder::draft_matches_checkpoint() const { std::filesystem::remove(moved_on_mark(draft())); }

void ResultFolder::clear_draft() const {
  mark_as_moved_on(draft());
  std::filesystem::remove_all(draft());
  std::filesystem::create_directories(draft());
}

void ResultFolder::publish() const {
  const std::vector<std::string> names = files_under(draft());
  std::string list;
  // All are started first, so that the disk is never idle while one is awaited.
  for (const std::string& name : names) File(draft() / name, File::Mode::read).start_writing();
  for (const std::string& name : names) {
    File(draft() / name, File::Mode::read).sync();
    list += name + "\n";
  }
  mark_as_moved_on(draft());
  const std::vector<std::string> old = published();
  for (auto name = old.rbegin(); name != old.rend(); ++name) {
    std::filesystem::remove(folder_ / *name);
    std::error_code not_empty;
    if (name->find('/') != std::string::npos) std::filesystem::remove((folder_ / *name).parent_path(), not_empty);
  }
  if (!old.empty()) sync_folder(folder_);
  replace_file(folder_ / kOwnFolder / "files", list, true);
  // A rename is durable only once its folder is synced, and summary.json vouches for all the rest.
  std::set<std::filesystem::path> subfolders;
  for (const std::string& name : names) {
    std::filesystem::create_directories((folder_ / name).parent_path());
    for (auto inner = std::filesystem::path(name).parent_path(); !inner.empty(); inner = inner.parent_path())
      subfolders.insert(folder_ / inner);
    if (name == kSummaryFile) {
      std::for_each(subfolders.rbegin(), subfolders.rend(), sync_folder);
      sync_folder(folder_);
    }
    std::filesystem::rename(draft() / name, folder_ / name);
  }
  sync_folder(folder_);
}

void ResultFolder::leave() {
  std::error_code not_empty;
  std::filesystem::remove_all(draft());
  std::filesystem::remove(moved_on_mark(draft()));
  std::filesystem::remove(status_file(folder_));
  lock_->remove_file();
  if (std::filesystem::remove(folder_ / kOwnFolder, not_empty)) std::filesystem::remove(folder_, not_empty);
}

}  // namespace quire
