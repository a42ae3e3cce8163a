// Learns a store's state from its families, and derives them from the log.

#ifndef STRATA_PLUGINS_DATOMS_RECOVERY_H_
#define STRATA_PLUGINS_DATOMS_RECOVERY_H_

#include "plugins/datoms/snapshot.h"

namespace strata::datoms {

// Sets all of `basis` but the schema, from the last record of the log. This and
// the next ignore the snapshot's own basis.
rocksdb::Status ReadEndOfLog(const Snapshot& snapshot, Basis* basis);

// The same, and also the schema if the derived families are `sealed`.
rocksdb::Status ReadBasis(const Snapshot& snapshot, Basis* basis, bool* sealed);

// Checks all of the log, and gathers the attributes from it.
// REQUIRES: `schema` is empty.
rocksdb::Status ReadSchemaFromLog(const Snapshot& snapshot, Schema* schema);

// Breaks the seal, empties the derived families, fills them from the log, and
// seals them. REQUIRES: `schema` is from ReadSchemaFromLog.
rocksdb::Status RebuildFromLog(const Snapshot& snapshot, const Schema& schema);

// Writes the memtables of all the families to files.
rocksdb::Status FlushAll(const FamilySet& families);

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_RECOVERY_H_
