#include "plugins/datoms/temporary_ids.h"

#include "absl/strings/str_cat.h"

namespace strata::datoms {

using rocksdb::Status;

size_t TemporaryIds::Number(std::string_view name) {
  const auto [place, is_new] = numbers_.try_emplace(name, ids_.size());
  if (is_new) {
    ids_.push_back({.name = name, .parent = ids_.size()});
  }
  return place->second;
}

void TemporaryIds::Add(const Claim& claim) {
  if (claim.value_id != kNone) {
    ids_[claim.value_id].dependents.push_back(claims_.size());
  }
  pending_.push_back(claims_.size());
  claims_.push_back(claim);
}

TemporaryIds::Id& TemporaryIds::Group(size_t id) {
  while (ids_[id].parent != id) {
    ids_[id].parent = ids_[ids_[id].parent].parent;
    id = ids_[id].parent;
  }
  return ids_[id];
}

Status TemporaryIds::Resolve(const FindOwner& find_owner, EntityId* next_entity,
                             size_t* conflict) {
  claimants_.reserve(claims_.size());
  // NOLINTNEXTLINE(modernize-loop-convert): it grows meanwhile.
  for (size_t i = 0; i < pending_.size(); ++i) {
    *conflict = pending_[i];
    if (Status status = Judge(claims_[*conflict], find_owner); !status.ok()) {
      return status;
    }
  }
  for (size_t id = 0; id < ids_.size(); ++id) {
    if (Id& group = Group(id); group.entity == 0) {
      group.entity = (*next_entity)++;
    }
  }
  return Status::OK();
}

Status TemporaryIds::Judge(const Claim& claim, const FindOwner& find_owner) {
  std::string value(claim.value);
  bool may_have_owner = true;
  if (claim.value_id != kNone) {
    const Id& target = Group(claim.value_id);
    may_have_owner = target.entity != 0;
    // No encoded value begins with a letter.
    value = may_have_owner ? DatomValue::Reference(target.entity).encoded()
                           : absl::StrCat("new", target.parent);
  }
  EntityId owner = 0;
  if (may_have_owner) {
    if (Status status = find_owner(claim.attribute, value, &owner);
        !status.ok()) {
      return status;
    }
  }
  if (owner != 0) {
    return Identify(Group(claim.id), owner);
  }
  const auto [first, is_first] =
      claimants_.try_emplace({claim.attribute, std::move(value)}, claim.id);
  return is_first ? Status::OK() : Join(Group(claim.id), Group(first->second));
}

Status TemporaryIds::Identify(Id& group, EntityId entity) {
  if (group.entity == 0) {
    group.entity = entity;
    pending_.insert(pending_.end(), group.dependents.begin(),
                    group.dependents.end());
  }
  return group.entity == entity ? Status::OK()
                                : Status::InvalidArgument(absl::StrCat(
                                      "the temporary id would be both entity ",
                                      group.entity, " and entity ", entity));
}

Status TemporaryIds::Join(Id& a, Id& b) {
  if (a.entity != 0) {
    return Identify(b, a.entity);
  }
  if (b.entity != 0) {
    return Identify(a, b.entity);
  }
  if (&a != &b) {
    // Only the fewer claims are judged again, so none is judged often.
    const bool a_stays = a.dependents.size() > b.dependents.size();
    Id& root = a_stays ? a : b;
    Id& other = a_stays ? b : a;
    other.parent = root.parent;
    for (const size_t claim : std::exchange(other.dependents, {})) {
      pending_.push_back(claim);
      root.dependents.push_back(claim);
    }
  }
  return Status::OK();
}

}  // namespace strata::datoms
