// The memtable of an IntervalForest. RocksDB's own skip list holds the entries,
// and serves every Get, scan and flush; only a query for boxes uses the index.

#include <memory>
#include <string_view>
#include <unordered_set>
#include <utility>

#include "memory/arena.h"
#include "plugins/table/box_filter.h"
#include "plugins/table/lookup.h"
#include "plugins/table/sst.h"
#include "rocksdb/memtablerep.h"
#include "strata/interval_forest.h"
#include "table_format/forest/staged_boxes.h"
#include "util/coding.h"

namespace strata {
namespace table {
namespace {

using rocksdb::KeyHandle;
using rocksdb::MemTableRep;
using rocksdb::Slice;

constinit thread_local const forest::Query* current_query = nullptr;

// Takes the matches a batch at a time, so that it holds no lock between calls.
// What is added meanwhile is newer than any reader of this iterator can see.
class MatchIterator final : public MemTableRep::Iterator {
 public:
  MatchIterator(const forest::StagedBoxes* boxes, const forest::Query* query)
      : boxes_(*boxes), query_(*query) {}

  bool Valid() const override { return at_ < keys_.size(); }

  // An entry is the length of its internal key, and then that key.
  const char* key() const override {
    const std::string_view key = keys_[at_];
    return key.data() -
           rocksdb::VarintLength(key.size() + rocksdb::kNumInternalBytes);
  }

  void Next() override { Step(/*forward=*/true); }
  void Prev() override { Step(/*forward=*/false); }
  void SeekToFirst() override { Fill(nullptr, /*forward=*/true); }
  void SeekToLast() override { Fill(nullptr, /*forward=*/false); }
  void Seek(const Slice& key, const char* entry) override {
    FillFrom(key, entry, /*forward=*/true);
  }
  void SeekForPrev(const Slice& key, const char* entry) override {
    FillFrom(key, entry, /*forward=*/false);
  }

 private:
  static constexpr size_t kBatch = 256;

  void Fill(const layer::Target* start, bool forward) {
    boxes_.Collect(query_, start, forward, kBatch, &keys_);
    forward_ = forward;
    at_ = 0;
  }

  void FillFrom(const Slice& key, const char* entry, bool forward) {
    const layer::Target start = TargetOf(
        entry != nullptr ? rocksdb::GetLengthPrefixedSlice(entry) : key);
    Fill(&start, forward);
  }

  void Step(bool forward) {
    if (forward != forward_ || at_ + 1 == kBatch) {
      FillFrom({}, key(), forward);
    }
    ++at_;
  }

  const forest::StagedBoxes& boxes_;
  const forest::Query& query_;
  forest::StagedBoxes::Keys keys_;
  size_t at_ = 0;
  bool forward_ = true;
};

class Staging final : public MemTableRep {
 public:
  Staging(MemTableRep* list, rocksdb::Allocator* allocator)
      : MemTableRep(allocator), list_(list) {}

  KeyHandle Allocate(const size_t size, char** bytes) override {
    return list_->Allocate(size, bytes);
  }

  // RocksDB calls those that return whether the key was new.
  void Insert(KeyHandle handle) override { InsertKey(handle); }
  void InsertConcurrently(KeyHandle handle) override {
    InsertKeyConcurrently(handle);
  }
  bool InsertKey(KeyHandle handle) override {
    return Index(list_->InsertKey(handle), handle);
  }
  bool InsertKeyConcurrently(KeyHandle handle) override {
    return Index(list_->InsertKeyConcurrently(handle), handle);
  }
  bool InsertKeyWithHint(KeyHandle handle, void** hint) override {
    return Index(list_->InsertKeyWithHint(handle, hint), handle);
  }
  bool InsertKeyWithHintConcurrently(KeyHandle handle, void** hint) override {
    return Index(list_->InsertKeyWithHintConcurrently(handle, hint), handle);
  }

  bool Contains(const char* key) const override { return list_->Contains(key); }
  void Get(const rocksdb::LookupKey& key, void* context,
           bool (*visit)(void* context, const char* entry)) override {
    list_->Get(key, context, visit);
  }
  uint64_t ApproximateNumEntries(const Slice& start,
                                 const Slice& end) override {
    return list_->ApproximateNumEntries(start, end);
  }
  void UniqueRandomSample(const uint64_t entries, const uint64_t wanted,
                          std::unordered_set<const char*>* sample) override {
    list_->UniqueRandomSample(entries, wanted, sample);
  }
  size_t ApproximateMemoryUsage() override {
    return list_->ApproximateMemoryUsage() + boxes_.memory_usage();
  }

  Iterator* GetIterator(rocksdb::Arena* arena) override {
    const forest::Query* const query = current_query;
    if (query == nullptr || arena == nullptr || !boxes_.Covers(query->shape)) {
      return list_->GetIterator(arena);
    }
    return new (arena->AllocateAligned(sizeof(MatchIterator)))
        MatchIterator(&boxes_, query);
  }

 private:
  // The skip list's handle is the entry itself.
  bool Index(bool is_new, KeyHandle handle) {
    if (is_new) {
      const char* const entry = static_cast<const char*>(handle);
      boxes_.Add(TargetOf(rocksdb::GetLengthPrefixedSlice(entry)).key);
    }
    return is_new;
  }

  const std::unique_ptr<MemTableRep> list_;
  forest::StagedBoxes boxes_;
};

class StagingFactory final : public rocksdb::MemTableRepFactory {
 public:
  const char* Name() const override { return kStagingName; }
  bool IsInsertConcurrentlySupported() const override { return true; }
  bool CanHandleDuplicatedKey() const override { return true; }

  using MemTableRepFactory::CreateMemTableRep;
  MemTableRep* CreateMemTableRep(const MemTableRep::KeyComparator& comparator,
                                 rocksdb::Allocator* allocator,
                                 const rocksdb::SliceTransform* extractor,
                                 rocksdb::Logger* logger) override {
    return new Staging(
        lists_.CreateMemTableRep(comparator, allocator, extractor, logger),
        allocator);
  }

 private:
  rocksdb::SkipListFactory lists_;
};

}  // namespace

StagingFilter::StagingFilter(const forest::Query* query)
    : outer_(std::exchange(current_query, query)) {}

StagingFilter::~StagingFilter() { current_query = outer_; }

}  // namespace table

rocksdb::MemTableRepFactory* NewIntervalStagingFactory() {
  return new table::StagingFactory;
}

}  // namespace strata
