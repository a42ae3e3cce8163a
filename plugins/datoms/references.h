// Follows references between entities.

#ifndef STRATA_PLUGINS_DATOMS_REFERENCES_H_
#define STRATA_PLUGINS_DATOMS_REFERENCES_H_

#include <vector>

#include "absl/container/flat_hash_set.h"
#include "plugins/datoms/index_iterator.h"
#include "plugins/datoms/schema.h"
#include "strata/datoms.h"

namespace strata::datoms {

using EntitySet = absl::flat_hash_set<EntityId>;

// Adds every datom of `view` that refers to one of `targets`, through the best
// index that each attribute has.
inline rocksdb::Status CollectReferencesTo(const DatomView& view,
                                           const EntitySet& targets,
                                           std::vector<Datom>* datoms) {
  const auto collect = [&](const Datom& datom) {
    if (datom.value.type() == DatomType::kReference &&
        targets.contains(datom.value.AsReference())) {
      datoms->push_back(datom);
    }
  };
  const auto seek_each = [&](DatomQuery query) {
    rocksdb::Status status;
    for (auto at = targets.begin(); at != targets.end() && status.ok(); ++at) {
      query.value = DatomValue::Reference(*at);
      status = ForEachDatom(view, query, collect);
    }
    return status;
  };

  rocksdb::Status status = seek_each({.index = DatomIndex::kVATE});
  for (const DatomAttribute& attribute : view.attributes()) {
    if (!status.ok() || attribute.options.type != DatomType::kReference ||
        IsIn(attribute, DatomIndex::kVATE)) {
      continue;
    }
    status = IsIn(attribute, DatomIndex::kAVTE)
                 ? seek_each({.index = DatomIndex::kAVTE,
                              .attribute = attribute.name})
                 : ForEachDatom(view,
                                {.index = DatomIndex::kAETV,
                                 .attribute = attribute.name},
                                collect);
  }
  return status;
}

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_REFERENCES_H_
