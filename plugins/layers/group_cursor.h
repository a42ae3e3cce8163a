#ifndef STRATA_PLUGINS_LAYERS_GROUP_CURSOR_H_
#define STRATA_PLUGINS_LAYERS_GROUP_CURSOR_H_

#include <memory>

#include "plugins/layers/open_file.h"
#include "strata/layers.h"

namespace strata::layers {

// Over column 0. REQUIRES: no comparator of the file is missing.
std::unique_ptr<LayerCursor> NewGroupCursor(
    std::shared_ptr<const OpenFile> file);

}  // namespace strata::layers

#endif  // STRATA_PLUGINS_LAYERS_GROUP_CURSOR_H_
