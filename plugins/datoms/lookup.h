// The look-up family, which answers with one filtered Get what the four orders
// cannot. Its keys are shaped like datoms, so that they pack as well.
//
//   entity  attribute  t   value     holds
//   0       0          0             the seal
//   0       0          id            that attribute (see schema.h)
//   0       unique     0   a value   varint: the entity that has the value
//   any     many       0   a value   varint: the t that asserted the datom
//
// The seal says that the derived families are complete. It is a version byte
// and each one's id, as a varint; so dropping a family breaks it.

#ifndef STRATA_PLUGINS_DATOMS_LOOKUP_H_
#define STRATA_PLUGINS_DATOMS_LOOKUP_H_

#include <cstdint>
#include <string>
#include <string_view>

#include "comparators/datoms/key.h"
#include "plugins/datoms/families.h"
#include "plugins/datoms/schema.h"
#include "plugins/datoms/snapshot.h"

namespace strata::datoms {

inline constexpr Key kSealKey = {};

inline Key AttributeKey(AttributeId id) { return {.t = id}; }

inline Key OwnerKey(AttributeId attribute, std::string_view value) {
  return {.attribute = attribute, .value = value};
}

inline Key MemberKey(EntityId entity, AttributeId attribute,
                     std::string_view value) {
  return {.entity = entity, .attribute = attribute, .value = value};
}

// What an owner key or a member key holds, or 0 if it is absent.
rocksdb::Status LookUp(const Snapshot& snapshot, const Key& key,
                       uint64_t* number);

std::string SealOf(const FamilySet& families);

// NotSupported if the seal is of a newer version.
rocksdb::Status IsSealed(const Snapshot& snapshot, bool* sealed);

// REQUIRES: `schema` is empty.
rocksdb::Status ReadSchema(const Snapshot& snapshot, Schema* schema);

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_LOOKUP_H_
