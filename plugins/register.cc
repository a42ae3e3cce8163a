// Every plugin, by name. They register themselves when the library is loaded.

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <string>

#include "plugins/table/host.h"
#include "plugins/table/sst.h"
#include "rocksdb/utilities/object_registry.h"
#include "strata/layer_file.h"

namespace strata {
namespace {

bool Register() {
  // Going on would corrupt memory, and there is no caller to tell.
  if (const std::string mismatch = host::Mismatch(); !mismatch.empty()) {
    std::fprintf(stderr, "strata: %s\n", mismatch.c_str());
    std::_Exit(EXIT_FAILURE);
  }
  rocksdb::ObjectLibrary::Default()->AddFactory<rocksdb::TableFactory>(
      table::kLayerFileName, [](const std::string& /*name*/,
                                std::unique_ptr<rocksdb::TableFactory>* owner,
                                std::string* /*error*/) {
        owner->reset(NewLayerFileFactory());
        return owner->get();
      });
  return true;
}

}  // namespace
}  // namespace strata

// A static link asks for this symbol, to keep this file.
// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" const bool strata_register_plugins = strata::Register();
