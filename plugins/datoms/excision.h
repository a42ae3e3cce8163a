// Erases datoms from the past.

#ifndef STRATA_PLUGINS_DATOMS_EXCISION_H_
#define STRATA_PLUGINS_DATOMS_EXCISION_H_

#include <cstdint>
#include <string>

#include "plugins/datoms/index_writer.h"
#include "plugins/datoms/snapshot.h"

namespace strata::datoms {

// Gives `writer` the deletions and the rewritten log records for
// DatomStore::Excise, and counts the datoms.
rocksdb::Status Excise(const Snapshot& before, EntityId entity,
                       const std::string& attribute, IndexWriter* writer,
                       uint64_t* count);

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_EXCISION_H_
