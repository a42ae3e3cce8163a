#ifndef STRATA_PLUGINS_INTERVALS_REPLAY_H_
#define STRATA_PLUGINS_INTERVALS_REPLAY_H_

#include "rocksdb/db.h"
#include "rocksdb/status.h"

namespace rocksdb {
class Transaction;
}  // namespace rocksdb

namespace strata::intervals {

// Repeats the writes of `batch` in a transaction of `db`. Most are expected to
// be to `family`, but they may be to any.
//
// Transaction::RebuildFromWriteBatch would do that, but is safe only during
// recovery. It finds a family by moving a cursor that the database's writers
// use too, so beside them a write can land in the wrong family.
rocksdb::Status Replay(const rocksdb::WriteBatch& batch, rocksdb::DB* db,
                       rocksdb::ColumnFamilyHandle* family,
                       rocksdb::Transaction* transaction);

}  // namespace strata::intervals

#endif  // STRATA_PLUGINS_INTERVALS_REPLAY_H_
