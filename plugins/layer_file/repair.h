#ifndef STRATA_PLUGINS_LAYER_FILE_REPAIR_H_
#define STRATA_PLUGINS_LAYER_FILE_REPAIR_H_

#include <string>

#include "rocksdb/status.h"

namespace strata::layer_file {

// OK if RepairDB with default options, which is what `ldb repair` runs, would
// keep all that it can read. Otherwise, says what it would lack.
rocksdb::Status CheckRepairableWithDefaults(const std::string& path);

}  // namespace strata::layer_file

#endif  // STRATA_PLUGINS_LAYER_FILE_REPAIR_H_
