// Finds out which entity each temporary id of a transaction stands for.
//
// Ids that claim the same value of an identity attribute are one entity: that
// which has the value already, or else a new one. The value may itself be a
// temporary id, so a claim is judged again whenever more is known of its value.

#ifndef STRATA_PLUGINS_DATOMS_TEMPORARY_IDS_H_
#define STRATA_PLUGINS_DATOMS_TEMPORARY_IDS_H_

#include <cstddef>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "strata/datoms.h"

namespace strata::datoms {

// Ids are known by their number, from 0 in the order of first use.
class TemporaryIds {
 public:
  static constexpr size_t kNone = SIZE_MAX;

  struct Claim {
    size_t id = 0;
    AttributeId attribute = 0;
    std::string_view value;  // Encoded, unless it is the id `value_id`.
    size_t value_id = kNone;
  };

  // Gives the entity that has a value, or 0.
  using FindOwner = std::function<rocksdb::Status(
      AttributeId attribute, std::string_view value, EntityId* owner)>;

  // `name` must outlive this.
  size_t Number(std::string_view name);

  size_t size() const { return ids_.size(); }
  std::string_view name(size_t id) const { return ids_[id].name; }

  // An id that is never the entity of an assertion stands for nothing.
  void MarkAsserted(size_t id) { ids_[id].asserted = true; }
  bool asserted(size_t id) const { return ids_[id].asserted; }

  // Claims are numbered from 0 too.
  void Add(const Claim& claim);

  // If a claim would make one id two entities, this is InvalidArgument, and
  // `conflict` is its number. New entities are numbered from `next_entity`.
  rocksdb::Status Resolve(const FindOwner& find_owner, EntityId* next_entity,
                          size_t* conflict);

  // REQUIRES: Resolve() succeeded.
  EntityId entity(size_t id) { return Group(id).entity; }

 private:
  // Ids that are known to be equal form a tree, whose root speaks for them.
  struct Id {
    std::string_view name;
    size_t parent = 0;
    bool asserted = false;
    EntityId entity = 0;
    std::vector<size_t> dependents;  // Claims that have this as their value.
  };

  Id& Group(size_t id);
  rocksdb::Status Judge(const Claim& claim, const FindOwner& find_owner);
  rocksdb::Status Identify(Id& group, EntityId entity);
  rocksdb::Status Join(Id& a, Id& b);

  std::vector<Id> ids_;
  absl::flat_hash_map<std::string_view, size_t> numbers_;
  std::vector<Claim> claims_;
  std::vector<size_t> pending_;
  absl::flat_hash_map<std::pair<AttributeId, std::string>, size_t> claimants_;
};

}  // namespace strata::datoms

#endif  // STRATA_PLUGINS_DATOMS_TEMPORARY_IDS_H_
