// What depends on the version and the build of RocksDB.

#ifndef STRATA_PLUGINS_TABLE_HOST_H_
#define STRATA_PLUGINS_TABLE_HOST_H_

#include <string>

namespace strata::table {

// Why this library cannot work with the RocksDB in this process, or nothing.
// It relies on the layout of internal classes, which changes with the version
// and with NDEBUG.
std::string HostMismatch();

}  // namespace strata::table

#endif  // STRATA_PLUGINS_TABLE_HOST_H_
