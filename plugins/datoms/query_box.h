// A query as a box: an interval for each of entity, attribute, t and value. In
// any of the orders, all of a box lies between its lowest and highest corners.

#ifndef STRATA_PLUGINS_DATOMS_QUERY_BOX_H_
#define STRATA_PLUGINS_DATOMS_QUERY_BOX_H_

#include <algorithm>
#include <string_view>

#include "absl/strings/str_cat.h"
#include "comparators/datoms/key.h"
#include "plugins/datoms/schema.h"
#include "strata/datoms.h"

namespace strata::datoms {

struct Box {
  Key low;
  Key high = {UINT64_MAX, UINT32_MAX, UINT64_MAX, UINT8_MAX, kAfterAllValues};
};

inline rocksdb::Status NarrowValues(const DatomQuery& query,
                                    const DatomAttribute* attribute, Box* box) {
  for (const DatomValue* value : {&query.value, &query.low, &query.high}) {
    if (value->type() == DatomType::kNone) {
      continue;
    }
    rocksdb::Status status = attribute != nullptr
                                 ? CheckValue(*attribute, *value)
                                 : value->Validate();
    if (!status.ok()) {
      return status;
    }
    const std::string_view encoded = value->encoded();
    if (value != &query.high) {
      box->low.value = std::max(box->low.value, encoded);
    }
    if (value != &query.low) {
      box->high.value = std::min(box->high.value, encoded);
    }
  }
  return rocksdb::Status::OK();
}

// The box points into `query`.
inline rocksdb::Status Narrow(const Schema& schema, const DatomQuery& query,
                              Box* box) {
  const DatomAttribute* attribute = nullptr;
  if (!query.attribute.empty()) {
    if (rocksdb::Status status = schema.Require(query.attribute, &attribute);
        !status.ok()) {
      return status;
    }
    if (!IsIn(*attribute, query.index)) {
      return rocksdb::Status::InvalidArgument(
          absl::StrCat(Quoted(attribute->name), " is not in ",
                       query.index == DatomIndex::kAVTE ? "AVTE" : "VATE",
                       "; define it again with that index"));
    }
    box->low.attribute = box->high.attribute = attribute->id;
  }
  if (query.entity) {
    box->low.entity = box->high.entity = *query.entity;
  }
  if (query.t) {
    box->low.t = std::max(box->low.t, *query.t);
    box->high.t = std::min(box->high.t, *query.t);
  }
  return NarrowValues(query, attribute, box);
}

inline bool IsEmpty(const Box& box) {
  return box.low.t > box.high.t || box.low.value > box.high.value;
}

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_QUERY_BOX_H_
