// What depends on the version and the build of RocksDB.

#ifndef STRATA_PLUGINS_TABLE_HOST_H_
#define STRATA_PLUGINS_TABLE_HOST_H_

#include <memory>
#include <string>

#include "rocksdb/version.h"

namespace strata::host {

// Why this library cannot work with the RocksDB in this process, or nothing.
// It relies on the layout of internal classes, which changes with the version
// and with NDEBUG.
std::string Mismatch();

// The last argument of DB::Open and its kin: `Receive(&db)`.
#if ROCKSDB_MAJOR >= 10
template <typename T>
std::unique_ptr<T>* Receive(std::unique_ptr<T>* owner) {
  return owner;
}
#else
template <typename T>
class Receive {
 public:
  explicit Receive(std::unique_ptr<T>* owner) : owner_(owner) {}
  Receive(const Receive&) = delete;
  Receive& operator=(const Receive&) = delete;
  ~Receive() { owner_->reset(received_); }

  // NOLINTNEXTLINE(google-explicit-constructor): it stands in for the pointer.
  operator T**() { return &received_; }

 private:
  std::unique_ptr<T>* owner_;
  T* received_ = nullptr;
};
#endif

}  // namespace strata::host

#endif  // STRATA_PLUGINS_TABLE_HOST_H_
