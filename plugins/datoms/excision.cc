#include "plugins/datoms/excision.h"

#include <map>
#include <set>
#include <string_view>
#include <tuple>
#include <vector>

#include "plugins/datoms/index_iterator.h"
#include "plugins/datoms/lookup.h"
#include "plugins/datoms/references.h"

namespace strata::datoms {
namespace {

using rocksdb::Status;
using Fact = std::tuple<EntityId, AttributeId, std::string_view>;

Status EraseFromIndexes(const Snapshot& before, const Datom& datom,
                        IndexWriter* writer) {
  // An index that was switched off may still have it.
  const Key key = Key::Of(datom);
  for (const DatomIndex index : kIndexes) {
    writer->Delete(IndexFamily(index, /*history=*/true), key);
    writer->Delete(IndexFamily(index, /*history=*/false), key);
  }
  const DatomAttribute& attribute = before.schema()[datom.attribute];
  if (HasMany(attribute)) {
    writer->Delete(kLookupFamily,
                   MemberKey(key.entity, key.attribute, key.value));
  }
  if (!IsUnique(attribute)) {
    return Status::OK();
  }
  const Key owner_key = OwnerKey(key.attribute, key.value);
  EntityId owner = 0;
  Status status = LookUp(before, owner_key, &owner);
  if (owner == key.entity) {
    writer->Delete(kLookupFamily, owner_key);
  }
  return status;
}

}  // namespace

Status Excise(const Snapshot& before, EntityId entity,
              const std::string& attribute, IndexWriter* writer,
              uint64_t* count) {
  const DatomView history = before.View().History();
  std::vector<Datom> datoms;
  Status status =
      ForEachDatom(history, {.entity = entity, .attribute = attribute},
                   [&](const Datom& datom) { datoms.push_back(datom); });
  if (status.ok() && attribute.empty()) {
    status = CollectReferencesTo(history, {entity}, &datoms);
  }

  std::map<TransactionId, std::set<Fact>> by_transaction;
  for (auto datom = datoms.begin(); datom != datoms.end() && status.ok();
       ++datom) {
    by_transaction[datom->t].emplace(datom->entity, datom->attribute,
                                     datom->value.encoded());
    status = EraseFromIndexes(before, *datom, writer);
  }
  if (!status.ok()) {
    return status;
  }

  *count = 0;
  std::string bytes;
  LogRecord record;
  for (const auto& erased : by_transaction) {
    status = before.ReadLog(erased.first, &bytes, &record);
    if (!status.ok()) {
      return status;
    }
    *count += std::erase_if(record.changes, [&](const Change& change) {
      return erased.second.contains(
          {change.entity, change.attribute, change.value});
    });
    writer->Log(record);
  }
  return status;
}

}  // namespace strata::datoms
