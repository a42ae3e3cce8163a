#include "plugins/table/factory.h"

#include "strata/layer_file.h"

namespace strata {

rocksdb::TableFactory* NewLayerFileFactory(const LayerFileOptions& options) {
  return table::NewFactory({options});
}

}  // namespace strata
