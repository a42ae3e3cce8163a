#include "plugins/partitions/versions.h"

#include <optional>

namespace strata::partitions {

using rocksdb::PinnableSlice;
using rocksdb::Slice;
using rocksdb::Status;

Status Malformed(Role role) {
  return Status::Corruption("malformed entry in a collection's family",
                            RoleName(role));
}

std::unique_ptr<rocksdb::Iterator> Versions::NewIterator(
    Role role, const Slice* lower, const Slice* upper) const {
  rocksdb::ReadOptions options = options_;
  options.iterate_lower_bound = lower;
  options.iterate_upper_bound = upper;
  return std::unique_ptr<rocksdb::Iterator>(
      families_->db()->NewIterator(options, (*families_)[role]));
}

Status Versions::Head(PartitionId partition, std::string_view key,
                      PinnableSlice* bytes, Version* version) const {
  bytes->Reset();
  Status status =
      families_->db()->Get(options_, (*families_)[Role::kHeads],
                           StoredKey::Head(partition, key).slice(), bytes);
  if (status.ok() && !version->Decode(bytes->ToStringView())) {
    return Malformed(Role::kHeads);
  }
  return status;
}

Status Versions::Find(const Lineage& lineage, PartitionId partition,
                      std::string_view key, PinnableSlice* bytes,
                      Version* version, std::string* unseen_head) const {
  // Between the two reads, compaction may move the version from the history to
  // the head. So a miss counts only if the head is still the same.
  for (std::optional<Stamp> searched;;) {
    Status status = Head(partition, key, bytes, version);
    if (!status.ok() || lineage.Sees(version->stamp)) {
      return status;
    }
    if (unseen_head != nullptr) {
      unseen_head->assign(bytes->data(), bytes->size());
    }
    if (searched == version->stamp || RulesOutOthers(*version, lineage)) {
      return Status::NotFound();
    }
    searched = version->stamp;
    status = FindBehindHead(lineage, partition, key, bytes, version);
    if (!status.IsNotFound()) {
      return status;
    }
  }
}

Status Versions::FindBehindHead(const Lineage& lineage, PartitionId partition,
                                std::string_view key, PinnableSlice* bytes,
                                Version* version) const {
  const bool is_abandoned = version->stamp.branch < lineage.branch();
  const RestoredVersions::Question question{lineage.identity(), partition,
                                            version->stamp};
  bytes->Reset();
  if (HistoryEntry entry; is_abandoned &&
                          families_->restored().Find(question, bytes) &&
                          entry.Decode(bytes->ToStringView())) {
    *version = entry.version;
    return Status::OK();
  }
  Status status = FindInHistory(lineage, partition, key, bytes, version);
  if (status.ok() && is_abandoned) {
    families_->restored().Add(question, bytes->ToStringView());
  }
  return status;
}

Status Versions::FindInHistory(const Lineage& lineage, PartitionId partition,
                               std::string_view key, PinnableSlice* bytes,
                               Version* version) const {
  while (!RulesOutOthers(*version, lineage)) {
    // What lies between a version and the one that it replaced was abandoned by
    // its time, but an older branch may see it.
    const Stamp unseen = version->stamp;
    const Stamp next =
        unseen.branch <= lineage.branch() ? version->previous : unseen;
    bytes->Reset();
    Status status =
        lineage.Sees(next)
            ? families_->db()->Get(
                  options_, (*families_)[Role::kHistory],
                  StoredKey::History(partition, key, next).slice(), bytes)
            : SeekInHistory(partition, key, lineage.LatestBefore(next), bytes);
    if (!status.ok()) {
      return status;
    }
    HistoryEntry entry;
    if (!entry.Decode(bytes->ToStringView()) || entry.version.stamp >= unseen) {
      return Malformed(Role::kHistory);
    }
    *version = entry.version;
    if (lineage.Sees(version->stamp)) {
      // Compaction drops versions in no order, so one that was replaced can be
      // the newest that is left.
      return lineage.Sees(entry.successor) ? Status::NotFound() : Status::OK();
    }
  }
  return Status::NotFound();
}

Status Versions::SeekInHistory(PartitionId partition, std::string_view key,
                               Stamp latest, PinnableSlice* bytes) const {
  const StoredKey end = StoredKey::History(partition, key, {});
  const Slice upper = end.slice();
  const auto history = NewIterator(Role::kHistory, nullptr, &upper);
  history->Seek(StoredKey::History(partition, key, latest).slice());
  if (!history->Valid()) {
    return history->status().ok() ? Status::NotFound() : history->status();
  }
  bytes->PinSelf(history->value());
  return Status::OK();
}

Status Versions::LastWrite(const Lineage& lineage, PartitionId partition,
                           Point* point) const {
  *point = {};
  // If the last branch has no write, the one that it forks from is the last.
  for (uint64_t limit = lineage.high(); limit > 0;) {
    const Lineage part = lineage.UpTo(limit - 1);
    const StoredKey start = StoredKey::Log(partition, {part.branch(), 0});
    const Slice lower = start.slice();
    const auto log = NewIterator(Role::kLog, &lower);
    log->SeekForPrev(StoredKey::Log(partition, {part.branch(), limit}).slice());
    if (log->Valid()) {
      ParsedKey key;
      LogEntry entry;
      if (!ParseKey(Role::kLog, log->key(), &key) ||
          !entry.Decode(log->value().ToStringView()) ||
          key.stamp.sequence <= part.fork()) {
        return Malformed(Role::kLog);
      }
      *point = {key.stamp.sequence, entry.totals};
      break;
    }
    if (!log->status().ok()) {
      return log->status();
    }
    limit = part.fork();
  }
  if (point->sequence < lineage.fork()) {
    return Status::Corruption("a log lacks the write that a rewind went to");
  }
  return Status::OK();
}

}  // namespace strata::partitions
