#include "plugins/partitions/feed.h"

#include <algorithm>
#include <optional>
#include <string>
#include <utility>

#include "absl/strings/str_cat.h"

namespace strata::partitions {
namespace {

using rocksdb::Slice;
using rocksdb::Status;

class Feed final : public PartitionFeed {
 public:
  Feed(Status failure, const FeedCursor& since)
      : cursor_(since), status_(std::move(failure)) {}

  Feed(std::shared_ptr<const View> view, PartitionId partition,
       const FeedCursor& since)
      : view_(std::move(view)),
        partition_(partition),
        state_(view_->State(partition)),
        pending_(view_->Pending(partition)),
        cursor_(since),
        passed_(since.sequence),
        log_end_(StoredKey::AfterLog(partition).slice().ToString()),
        log_bound_(log_end_) {
    const uint64_t high = state_.lineage.high();
    progress_ = since.sequence == 0
                    ? FeedCursor::Unfinished{.first = high}
                    : since.unfinished.value_or(FeedCursor::Unfinished{
                          .start = since.sequence, .end = since.sequence});
    status_ = Admit(since);
    progress_.end = high;
    if (status_.ok() && since.sequence <= high) {
      log_ = view_->versions().NewIterator(Role::kLog, nullptr, &log_bound_);
      Next();
    }
  }

  bool Valid() const override { return valid_; }
  Status status() const override { return status_; }
  PartitionId partition() const override { return partition_; }
  Slice key() const override { return key_; }
  uint64_t sequence() const override { return version_.stamp.sequence; }
  Slice value() const override { return version_.value; }
  bool deleted() const override { return version_.deleted; }
  FeedCursor cursor() const override { return cursor_; }
  std::optional<FeedCursor> rollback() const override { return rollback_; }

  void Next() override {
    do {
      valid_ = NextStored() || (status_.ok() && NextPending());
    } while (valid_ && state_.HasForgotten(version_));
    if (status_.ok()) {
      cursor_ = {valid_ ? passed_ : progress_.end, state_.lineage.branch()};
      if (cursor_.sequence < progress_.end) {
        cursor_.unfinished = progress_;
      }
    }
  }

 private:
  // Aborted, with a rollback, unless the consumer can go on from where it is.
  Status Admit(const FeedCursor& since) {
    uint64_t resume = since.sequence;
    uint64_t has_deletions_to = std::max(resume, progress_.first);
    std::string why;
    if (resume > 0 && since.branch.has_value()) {
      const uint64_t branch = *since.branch;
      const bool is_known = branch <= state_.lineage.branch();
      const uint64_t end = is_known ? state_.lineage.End(branch) : 0;
      if (std::max(resume, progress_.end) > end) {
        resume = has_deletions_to = std::min(progress_.start, end);
        why = is_known ? absl::StrCat("branch ", branch, " ends at ", end)
                       : absl::StrCat("there is no branch ", branch);
      }
    }
    if (resume > 0 && has_deletions_to < state_.horizon()) {
      Point horizon;
      if (Status status = LastWrite(view_->versions(), pending_,
                                    state_.lineage.UpTo(state_.horizon()),
                                    partition_, &horizon);
          !status.ok()) {
        return status;
      }
      if (has_deletions_to < horizon.totals.last_deletion) {
        resume = 0;
        why = absl::StrCat("the horizon has passed the deletion at ",
                           horizon.totals.last_deletion);
      }
    }
    if (why.empty()) {
      return Status::OK();
    }
    rollback_ = {resume, state_.lineage.branch()};
    return Status::Aborted(absl::StrCat("in partition ", partition_, ", ", why,
                                        "; go back to sequence ", resume));
  }

  // Moves to the next log entry that the lineage sees, with one seek over each
  // run of abandoned ones. False at the end, or on a failure.
  bool NextEntry(Stamp* stamp) {
    const Lineage& lineage = state_.lineage;
    const uint64_t last_stored =
        pending_ != nullptr && !pending_->writes().empty()
            ? pending_->writes().front()->version.stamp.sequence - 1
            : lineage.high();
    while (passed_ < last_stored) {
      if (passed_ < run_end_.sequence) {
        log_->Next();
      } else {
        const uint32_t branch = lineage.UpTo(passed_).branch();
        run_end_ = {branch, std::min(lineage.End(branch), last_stored)};
        log_->Seek(StoredKey::Log(partition_, {branch, passed_ + 1}).slice());
      }
      ParsedKey parsed;
      LogEntry entry;
      if (!log_->Valid()) {
        status_ = log_->status();
      } else if (!ParseKey(Role::kLog, log_->key(), &parsed) ||
                 !entry.Decode(log_->value().ToStringView())) {
        status_ = Malformed(Role::kLog);
      } else if (parsed.stamp <= run_end_) {
        *stamp = parsed.stamp;
        passed_ = stamp->sequence;
        key_ = entry.key;
        return true;
      }
      if (!status_.ok()) {
        return false;
      }
      passed_ = run_end_.sequence;
    }
    return false;
  }

  bool NextStored() {
    for (Stamp stamp; NextEntry(&stamp);) {
      if (pending_ != nullptr && pending_->Find(key_) != nullptr) {
        continue;
      }
      const Status status = view_->versions().Find(state_.lineage, partition_,
                                                   key_, &bytes_, &version_);
      if (status.ok() && version_.stamp == stamp) {
        return true;
      }
      if (!status.ok() && !status.IsNotFound()) {
        status_ = status;
        break;
      }
    }
    return false;
  }

  bool NextPending() {
    if (pending_ == nullptr) {
      return false;
    }
    const auto& writes = pending_->writes();
    for (size_t i = pending_->CountUpTo(passed_); i < writes.size(); ++i) {
      const Write& write = *writes[i];
      passed_ = write.version.stamp.sequence;
      if (pending_->Find(write.key) == &write) {
        key_ = write.key;
        version_ = write.version;
        return true;
      }
    }
    return false;
  }

  std::shared_ptr<const View> view_;
  PartitionId partition_ = 0;
  PartitionState state_;
  const PendingPartition* pending_ = nullptr;

  FeedCursor cursor_;
  FeedCursor::Unfinished progress_;
  std::optional<FeedCursor> rollback_;

  uint64_t passed_ = 0;  // The last sequence number that was looked at.
  Stamp run_end_;        // The last that the log's current branch contributes.
  std::string log_end_;
  Slice log_bound_;
  std::unique_ptr<rocksdb::Iterator> log_;

  bool valid_ = false;
  std::string_view key_;
  rocksdb::PinnableSlice bytes_;
  Version version_;
  Status status_;
};

}  // namespace

std::unique_ptr<PartitionFeed> NewFeed(std::shared_ptr<const View> view,
                                       PartitionId partition,
                                       const FeedCursor& since) {
  return std::make_unique<Feed>(std::move(view), partition, since);
}

std::unique_ptr<PartitionFeed> NewFailedFeed(const Status& failure,
                                             const FeedCursor& since) {
  return std::make_unique<Feed>(failure, since);
}

}  // namespace strata::partitions
