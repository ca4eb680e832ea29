// Where a Solver keeps the caller's observations until it solves. The job then reads them like any input file, so a
// program that adds the same observations again continues from its checkpoints.
#pragma once

#include "engine/commands/solve/prepare/linear_preparation.h"

namespace quire {

class ObservationSpool {
 public:
  /// Claims a folder in `work`, or with an empty one a temporary folder.
  explicit ObservationSpool(const std::filesystem::path& work);
  ~ObservationSpool();

  /// Whether the job's work outlives this object. A temporary folder never does.
  void keep_work(bool keep) { keep_ = keep; }
  std::filesystem::path job_folder() const { return folder_ / "job"; }

  /// Adds nothing if it throws.
  void add(const Bytes& record);
  /// Of all records so far.
  std::uint64_t digest() const { return digest_; }
  void feed(Runtime& runtime, std::uint64_t& offset, const LinearPreparation::Sink& sink);

 private:
  File open_file() const;
  void flush();

  bool temporary_;
  bool keep_ = true;
  std::filesystem::path folder_;
  std::unique_ptr<FolderLock> lock_;
  std::string pending_;
  std::uint64_t size_ = 0, digest_ = 0;
};

}  // namespace quire
