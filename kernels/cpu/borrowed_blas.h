#pragma once

namespace quire {

/// quire sets OpenBLAS to one thread, for the whole process. When the last borrower ends, the threads are given back.
class BorrowedBlas {
 public:
  /// Does nothing unless `active`.
  explicit BorrowedBlas(bool active);
  ~BorrowedBlas();
  BorrowedBlas(const BorrowedBlas&) = delete;
  BorrowedBlas& operator=(const BorrowedBlas&) = delete;

 private:
  bool active_;
};

}  // namespace quire
