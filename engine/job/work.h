// What a Job runs: something with a state that can be stored, restored and brought up to date.
#pragma once

#include "engine/job/fingerprint.h"
#include "storage/pager.h"

namespace quire {

class Work {
 public:
  virtual ~Work() = default;

  virtual Fingerprint fingerprint() const = 0;
  /// The state, for a checkpoint.
  virtual void save(Table& table) = 0;
  /// The state of the last checkpoint, or with null a fresh one.
  virtual void load(Table* table) = 0;
  /// Brings a state that was loaded from this older format up to date. It keeps what cost time, and may discard
  /// whatever follows from that.
  virtual void migrate(int /*format*/) {}
  /// Makes the loaded state do without this table, and returns false if it cannot.
  virtual bool do_without(const std::string& table) = 0;
  /// From the state to the end.
  virtual void run() = 0;
};

}  // namespace quire
