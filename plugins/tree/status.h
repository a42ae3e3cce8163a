#ifndef STRATA_PLUGINS_TREE_STATUS_H_
#define STRATA_PLUGINS_TREE_STATUS_H_

#include <string>

#include "absl/status/status.h"
#include "rocksdb/status.h"

namespace strata::tree {

// What the format, or git, reports, as RocksDB would say it.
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

}  // namespace strata::tree

#endif  // STRATA_PLUGINS_TREE_STATUS_H_
