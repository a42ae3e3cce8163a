// A query is a box: an interval for each of entity, attribute, t and value. In
// any of the orders, all of a box lies between its lowest and highest corners.
// Those bound the RocksDB iterator, and each entry in between is judged alone.

#include "plugins/datoms/index_iterator.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"

namespace strata::datoms {
namespace {

using rocksdb::Status;

// After this many unwanted entries in a row, a seek is likely to pay.
constexpr int kStepsBeforeLeap = 24;

enum class Direction { kForward, kBackward };

struct Box {
  Key low;
  Key high = {UINT64_MAX, UINT32_MAX, UINT64_MAX, UINT8_MAX, kAfterAllValues};
};

Status NarrowValues(const DatomQuery& query, const DatomAttribute* attribute,
                    Box* box) {
  for (const DatomValue* value : {&query.value, &query.low, &query.high}) {
    if (value->type() == DatomType::kNone) {
      continue;
    }
    Status status = attribute != nullptr ? CheckValue(*attribute, *value)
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
  return Status::OK();
}

// The box points into `query`.
Status Narrow(const Schema& schema, const DatomQuery& query, Box* box) {
  const DatomAttribute* attribute = nullptr;
  if (!query.attribute.empty()) {
    if (Status status = schema.Require(query.attribute, &attribute);
        !status.ok()) {
      return status;
    }
    if (!IsIn(*attribute, query.index)) {
      return Status::InvalidArgument(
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

bool IsEmpty(const Box& box) {
  return box.low.t > box.high.t || box.low.value > box.high.value;
}

class IndexIterator final : public DatomIterator {
 public:
  IndexIterator(std::shared_ptr<const Snapshot> snapshot, const Period& period,
                const DatomQuery& query)
      : snapshot_(std::move(snapshot)),
        schema_(snapshot_->schema()),
        index_(query.index),
        as_of_(std::min(period.as_of, snapshot_->basis().t)),
        wants_all_(period.history) {
    box_.low.t = std::min(period.since, as_of_) + 1;
    box_.high.t = as_of_;
    status_ = Narrow(schema_, query, &box_);
    if (!status_.ok() || IsEmpty(box_)) {
      return;
    }
    checks_values_ =
        !box_.low.value.empty() || box_.high.value != kAfterAllValues;
    const bool history = wants_all_ || as_of_ < snapshot_->basis().t;
    impatient_ = !history && IsByEntity() && query.entity.has_value();
    Use(history);
  }

  ~IndexIterator() override {
    if (cursor_ != nullptr && status_.ok()) {
      snapshot_->ReturnCursor(std::move(cursor_));
    }
  }

  void SeekToFirst() override { Start(box_.low, Direction::kForward); }
  void SeekToLast() override { Start(box_.high, Direction::kBackward); }

  void Seek(const Datom& target) override {
    Key key = Key::Of(target);
    key.added = 0;
    Start(key, Direction::kForward);
  }

  void SeekForPrev(const Datom& target) override {
    Key key = Key::Of(target);
    key.added = 1;
    Start(key, Direction::kBackward);
  }

  void Next() override { Advance(Direction::kForward); }
  void Prev() override { Advance(Direction::kBackward); }

  bool Valid() const override { return valid_; }
  const Datom& datom() const override { return datom_; }
  Status status() const override { return status_; }

 private:
  enum class Verdict { kWanted, kUnwanted, kReplaced, kDamaged };

  bool IsByEntity() const {
    return index_ == DatomIndex::kEATV || index_ == DatomIndex::kAETV;
  }

  void Use(bool history) {
    std::unique_ptr<Cursor> cursor =
        snapshot_->TakeCursor(IndexFamily(index_, history), impatient_);
    cursor->Bound(box_.low, box_.high);
    box_.low.value = cursor->lower().ToStringView().substr(Key::kValueOffset);
    box_.high.value = cursor->upper().ToStringView().substr(Key::kValueOffset);
    cursor_ = std::move(cursor);
    entries_ = cursor_->iterator();
    checks_until_ = history && !wants_all_;
  }

  // A value that often changes leaves a run of deleted keys in the current
  // index, until compaction. History has the same answer, and can leap to it.
  bool FallBackToHistory() {
    if (!impatient_ || !status_.IsIncomplete()) {
      return false;
    }
    impatient_ = false;
    status_ = Status::OK();
    Use(/*history=*/true);
    return true;
  }

  void Start(const Key& target, Direction direction) {
    if (cursor_ == nullptr) {
      return;
    }
    if (!status_.ok()) {
      status_ = Status::OK();
    }
    block::Buffer buffer;
    const std::string_view key = target.Join(&buffer);
    do {
      Position(key, direction);
      Settle(direction);
    } while (FallBackToHistory());
  }

  void Advance(Direction direction) {
    Step(direction);
    Settle(direction);
    if (!valid_ && FallBackToHistory()) [[unlikely]] {
      Start(Key::Of(datom_), direction);  // Which finds that datom again.
      if (valid_) {
        Advance(direction);
      }
    }
  }

  void Position(std::string_view key, Direction direction) {
    if (direction == Direction::kForward) {
      entries_->Seek(key);
    } else {
      entries_->SeekForPrev(key);
    }
  }

  void Step(Direction direction) {
    if (direction == Direction::kForward) {
      entries_->Next();
    } else {
      entries_->Prev();
    }
  }

  // Goes on to the first wanted entry, from the one that it is at.
  void Settle(Direction direction) {
    valid_ = false;
    for (int steps = 0; entries_->Valid();) {
      const std::string_view bytes = entries_->key().ToStringView();
      const bool whole = bytes.size() >= Key::kValueOffset;
      const Key key = whole ? Key::Split(bytes) : Key();
      const Verdict verdict = Judge(key);
      if (verdict == Verdict::kWanted && key.ToDatom(&datom_)) {
        valid_ = true;
        return;
      }
      if (verdict == Verdict::kWanted || verdict == Verdict::kDamaged) {
        status_ = NoDatom(bytes);
        return;
      }
      if (++steps >= kStepsBeforeLeap && Leap(key, verdict, direction)) {
        steps = 0;
      } else {
        Step(direction);
      }
    }
    status_ = entries_->status();
  }

  Verdict Judge(const Key& key) const {
    if (!schema_.Has(key.attribute)) {
      return Verdict::kDamaged;
    }
    const DatomAttribute& attribute = schema_[key.attribute];
    const auto& [low, high] = box_;
    if (key.t < low.t || key.t > high.t || key.entity < low.entity ||
        key.entity > high.entity || key.attribute < low.attribute ||
        key.attribute > high.attribute || !IsIn(attribute, index_)) {
      return Verdict::kUnwanted;
    }
    if (checks_until_) {
      TransactionId until = 0;
      if (key.added == 0) {
        return Verdict::kUnwanted;
      }
      if (!ParseUntil(entries_->value().ToStringView(), &until)) {
        return Verdict::kDamaged;
      }
      if (until <= as_of_) {
        return IsByEntity() && !HasMany(attribute) ? Verdict::kReplaced
                                                   : Verdict::kUnwanted;
      }
    }
    return checks_values_ && (block::Compare(key.value, low.value) < 0 ||
                              block::Compare(key.value, high.value) > 0)
               ? Verdict::kUnwanted
               : Verdict::kWanted;
  }

  // In every order, the entries that share their first two fields are a run
  // sorted by t. Seeks past the part of `from`'s run that is known to be
  // unwanted, or returns false if there is none.
  bool Leap(const Key& from, Verdict verdict, Direction direction) {
    block::Buffer copy;
    Key run = Key::Split(from.Join(&copy));
    run.added = 0;
    if (IsByEntity()) {
      run.value = {};
    } else {
      run.entity = 0;
    }
    block::Buffer buffer;
    const auto before = [&](TransactionId t) {
      Key key = run;
      key.t = t;
      return key.Join(&buffer);
    };

    const bool forward = direction == Direction::kForward;
    const TransactionId end = box_.high.t + 1;
    if (run.t == 0 || run.t == UINT64_MAX) {
      return false;  // Damaged, and a leap might not get past it.
    }
    if (run.t >= end) {
      Position(before(forward ? UINT64_MAX : end), direction);
    } else if (run.t < box_.low.t) {
      Position(before(forward ? box_.low.t : 0), direction);
    } else if (verdict != Verdict::kReplaced) {
      return false;
    } else if (!forward) {
      Position(before(0), direction);
    } else {
      // Of a single value, only the last change can hold.
      Position(before(end), Direction::kBackward);
      if (entries_->Valid()) {
        const std::string_view last = entries_->key().ToStringView();
        const TransactionId t =
            last.size() < Key::kValueOffset ? 0 : Key::Split(last).t;
        Position(before(std::max(t, run.t + 1)), direction);
      }
    }
    return true;
  }

  const std::shared_ptr<const Snapshot> snapshot_;
  const Schema& schema_;
  const DatomIndex index_;
  const TransactionId as_of_;
  const bool wants_all_;
  bool checks_values_ = false;
  bool checks_until_ = false;
  bool impatient_ = false;
  bool valid_ = false;
  Box box_;
  std::unique_ptr<Cursor> cursor_;  // Null if the query is bad or empty.
  rocksdb::Iterator* entries_ = nullptr;
  Datom datom_;
  Status status_;
};

}  // namespace

std::unique_ptr<DatomIterator> NewIndexIterator(
    std::shared_ptr<const Snapshot> snapshot, const Period& period,
    const DatomQuery& query) {
  return std::make_unique<IndexIterator>(std::move(snapshot), period, query);
}

}  // namespace strata::datoms
