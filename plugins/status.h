// The formats report with absl::Status, and the API with RocksDB's.

#ifndef STRATA_PLUGINS_STATUS_H_
#define STRATA_PLUGINS_STATUS_H_

#include <string>

#include "absl/status/status.h"
#include "rocksdb/status.h"

namespace strata {

inline rocksdb::Status Translate(const absl::Status& status) {
  if (status.ok()) {
    return rocksdb::Status::OK();
  }
  const std::string message(status.message());
  switch (status.code()) {
    case absl::StatusCode::kInvalidArgument:
      return rocksdb::Status::InvalidArgument(message);
    case absl::StatusCode::kDataLoss:
      return rocksdb::Status::Corruption(message);
    case absl::StatusCode::kUnimplemented:
      return rocksdb::Status::NotSupported(message);
    case absl::StatusCode::kAborted:
      return rocksdb::Status::Aborted(message);
    default:
      return rocksdb::Status::IOError(message);
  }
}

// For a failure in the bytes of a file, which it names.
inline rocksdb::Status TranslateDamage(const absl::Status& status,
                                       const std::string& path) {
  const std::string message = std::string(status.message()) + " in " + path;
  return absl::IsUnimplemented(status) ? rocksdb::Status::NotSupported(message)
                                       : rocksdb::Status::Corruption(message);
}

}  // namespace strata

#endif  // STRATA_PLUGINS_STATUS_H_
