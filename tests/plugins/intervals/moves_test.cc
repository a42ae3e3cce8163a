// With id tracking, an id has one record, whoever moves it and however.

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <thread>

#include "rocksdb/convenience.h"
#include "rocksdb/merge_operator.h"
#include "rocksdb/utilities/optimistic_transaction_db.h"
#include "rocksdb/utilities/transaction_db.h"
#include "tests/plugins/intervals/model.h"
#include "tests/support/random.h"

namespace strata::test {
namespace {

using rocksdb::Status;
using rocksdb::Transaction;
using rocksdb::WriteBatchWithIndex;
using testing::ElementsAre;
using testing::IsEmpty;

IntervalOptions Tracked() { return {{{"x"}}, /*track_ids=*/true}; }
Records All(const IntervalIndex& index) {
  return Find(index, {{BoxQuery::Range()}});
}

class Moves : public testing::Test, protected IndexedDatabase {
 protected:
  void SetUp() override {
    ASSERT_OK(Open(Tracked()));
    ASSERT_OK(Put({{7, {{0}}, "first"}}));
  }
};

TEST_F(Moves, TwoInOneBatchLeaveOneRecord) {
  WriteBatchWithIndex batch;
  ASSERT_OK(index->Put(&batch, 7, {{1}}, "second"));
  ASSERT_OK(index->Put(&batch, 7, {{2}}, "third"));
  EXPECT_THAT(All(*index), ElementsAre(Record{7, {{0}}, "first"}));
  ASSERT_OK(db->Write({}, batch.GetWriteBatch()));
  EXPECT_THAT(All(*index), ElementsAre(Record{7, {{2}}, "third"}));
}

TEST_F(Moves, PutAllKeepsTheLastRecordOfEachId) {
  ASSERT_OK(PutAll({{8, {{1}}, "a"}, {7, {{2}}, "b"}, {8, {{3}}, "c"}}));
  ASSERT_OK(PutAll({{8, {{3}}, "in place"}}));
  ASSERT_OK(PutAll({}));
  EXPECT_THAT(All(*index),
              ElementsAre(Record{7, {{2}}, "b"}, Record{8, {{3}}, "in place"}));
}

TEST_F(Moves, PutAllWritesNothingIfEvenAReplacedRecordIsBad) {
  EXPECT_EQ(PutAll({{7, {{1}}}, {8, {{NAN}}}, {8, {{2}}}}).ToString(),
            "Invalid argument: id 8: dimension \"x\": NaN is not a coordinate");
  EXPECT_THAT(All(*index), ElementsAre(Record{7, {{0}}, "first"}));
}

TEST(PutAllWithoutIds, WritesNothingIfARecordIsBad) {
  IndexedDatabase untracked;
  ASSERT_OK(untracked.Open({{{"x"}}}));
  EXPECT_EQ(untracked.PutAll({{7, {{1}}}, {8, {{NAN}}}}).ToString(),
            "Invalid argument: id 8: dimension \"x\": NaN is not a coordinate");
  EXPECT_THAT(All(*untracked.index), IsEmpty());
}

TEST_F(Moves, OfTwoBatchesThatReadTheSameBoxTheLastCommitWins) {
  for (const int last : {0, 1, 2}) {
    ASSERT_OK(Put({{7, {{0}}, "first"}}));
    WriteBatchWithIndex early;
    WriteBatchWithIndex late;
    ASSERT_OK(index->Put(&late, 7, {{last}}, "late"));
    ASSERT_OK(index->Put(&early, 7, {{1}}, "early"));
    ASSERT_OK(index->Write({}, &early));
    ASSERT_OK(index->Write({}, &late));
    EXPECT_THAT(All(*index), ElementsAre(Record{7, {{last}}, "late"}));
  }
}

TEST_F(Moves, AnErasureRemovesARecordThatMovedOrCameMeanwhile) {
  WriteBatchWithIndex batch;
  ASSERT_OK(index->Erase(&batch, 7));
  ASSERT_OK(index->Erase(&batch, 8));
  ASSERT_OK(Put({{7, {{1}}}, {8, {{1}}}}));
  ASSERT_OK(index->Write({}, &batch));
  EXPECT_THAT(All(*index), IsEmpty());
}

TEST_F(Moves, OneBatchMovesRecordsOfTwoIndexes) {
  ASSERT_OK(db.Open(ForestOptions()));
  rocksdb::ColumnFamilyHandle* created = nullptr;
  ASSERT_OK(db->CreateColumnFamily(IntervalFamilyOptions(), "other", &created));
  const std::unique_ptr<rocksdb::ColumnFamilyHandle> family(created);
  std::unique_ptr<IntervalIndex> other;
  ASSERT_OK(IntervalIndex::Attach({}, db.get(), db.families()[0], &index));
  ASSERT_OK(IntervalIndex::Attach(Tracked(), db.get(), created, &other));
  std::array<WriteBatchWithIndex, 2> batches;
  for (const int x : {0, 1}) {
    ASSERT_OK(index->Put(&batches[x], 7, {{x + 10}}, ""));
    ASSERT_OK(other->Put(&batches[x], 7, {{x + 20}}, ""));
  }
  for (WriteBatchWithIndex& batch : batches) {
    ASSERT_OK(index->Write({}, &batch, {other.get()}));
  }
  EXPECT_THAT(All(*index), ElementsAre(Record{7, {{11}}}));
  EXPECT_THAT(All(*other), ElementsAre(Record{7, {{21}}}));
}

TEST_F(Moves, AMoveThatDoesNotFitLeavesTheBatchAsItWas) {
  WriteBatchWithIndex batch(rocksdb::BytewiseComparator(), 0, true,
                            /*max_bytes=*/100);
  EXPECT_TRUE(
      index->Put(&batch, 7, {{1}}, std::string(200, 'v')).IsMemoryLimit());
  EXPECT_EQ(batch.GetWriteBatch()->Count(), 0);
}

TEST_F(Moves, CallsThatCouldLoseTrackAreRefused) {
  rocksdb::WriteBatch plain;
  WriteBatchWithIndex indexed;
  EXPECT_TRUE(index->Put(&plain, 7, {{1}}, "").IsInvalidArgument());
  EXPECT_TRUE(index->Erase(&plain, 7).IsInvalidArgument());
  EXPECT_TRUE(index->Delete(&indexed, 7, {{0}}).IsInvalidArgument());

  IndexedDatabase untracked;
  ASSERT_OK(untracked.Open({{{"x"}}}));
  Box box;
  EXPECT_TRUE(untracked.index->Erase(&indexed, 7).IsInvalidArgument());
  EXPECT_TRUE(untracked.index->Get({}, 7, &box, nullptr).IsInvalidArgument());
}

TEST_F(Moves, ADamagedIdEntryIsCorruption) {
  ASSERT_OK(db->Put({}, std::string("\xF7\x41i\0\0\0\0\0\0\0\7", 11), "short"));
  Box box;
  WriteBatchWithIndex batch;
  EXPECT_TRUE(index->Get({}, 7, &box, nullptr).IsCorruption());
  EXPECT_TRUE(index->Erase(&batch, 7).IsCorruption());
  EXPECT_TRUE(PutAll({{7, {{1}}}}).IsCorruption());
}

// Three threads move the same few ids, while this one watches.
void Race(
    const IntervalIndex& index,
    const std::function<Status(int thread, uint64_t id, const Box&)>& move) {
  constexpr uint64_t kIds = 3;
  constexpr int kThreads = 3;
  for (uint64_t id = 0; id < kIds; ++id) {
    ASSERT_OK(move(0, id, {{0}}));
  }
  std::atomic<int> running = kThreads;
  std::vector<std::jthread> threads(kThreads);
  for (int thread = 0; thread < kThreads; ++thread) {
    threads[thread] = std::jthread([&, thread] {
      Random random(thread);
      for (int done = 0; done < 400 && !testing::Test::HasFailure();) {
        const Status status =
            move(thread, random.Below(kIds), {{random.Below(1000)}});
        const bool lost = status.IsBusy() || status.IsTimedOut();
        EXPECT_TRUE(status.ok() || lost) << status.ToString();
        done += lost ? 0 : 1;
      }
      --running;
    });
  }
  for (bool is_last = false; !is_last && !testing::Test::HasFailure();) {
    is_last = running == 0;
    EXPECT_EQ(All(index).size(), kIds);
    Box box;
    std::string value;
    EXPECT_OK(index.Get({}, 0, &box, &value));
  }
}

// In either way that takes the index's own locks.
Status MoveInBatch(IntervalIndex* index, uint64_t id, const Box& box) {
  if (box[0].low.as<int>() % 2 == 1) {
    return index->PutAll({}, {{{id, box}}});
  }
  WriteBatchWithIndex batch;
  const Status status = index->Put(&batch, id, box, "");
  std::this_thread::yield();
  return status.ok() ? index->Write({}, &batch) : status;
}

TEST_F(Moves, FromSeveralThreadsAndIndexObjectsLeaveOneRecord) {
  WriteBatchWithIndex batch;
  ASSERT_OK(index->Erase(&batch, 7));
  ASSERT_OK(index->Write({}, &batch));
  std::unique_ptr<IntervalIndex> second;
  ASSERT_OK(IntervalIndex::Attach({}, db.get(), db.families()[0], &second));
  Race(*index, [&](int thread, uint64_t id, const Box& box) {
    return MoveInBatch(thread == 0 ? second.get() : index.get(), id, box);
  });
}

// One thread uses batches, and the others transactions.
template <typename TransactionalDb>
void RaceWithTransactions(TransactionalDb* opened) {
  const std::unique_ptr<TransactionalDb> db(opened);
  std::unique_ptr<IntervalIndex> index;
  ASSERT_OK(IntervalIndex::Attach(Tracked(), opened, db->DefaultColumnFamily(),
                                  &index));
  Race(*index, [&](int thread, uint64_t id, const Box& box) {
    if (thread == 0) {
      return MoveInBatch(index.get(), id, box);
    }
    const std::unique_ptr<Transaction> transaction(db->BeginTransaction({}));
    const Status status = index->Put(transaction.get(), id, box, "");
    std::this_thread::yield();
    return status.ok() ? transaction->Commit() : status;
  });

  const Records before = All(*index);
  const std::unique_ptr<Transaction> transaction(db->BeginTransaction({}));
  ASSERT_OK(index->Put(transaction.get(), 0, {{-1}}, "moved"));
  ASSERT_OK(index->Put(transaction.get(), 0, {{-2}}, "again"));
  ASSERT_OK(index->Erase(transaction.get(), 1));
  auto hit = index->Query({}, transaction.get(), {{BoxQuery::Range()}});
  EXPECT_THAT(Sorted(Drain(hit.get())),
              ElementsAre(Record{0, {{-2}}, "again"}, before.at(2)));
  hit.reset();
  ASSERT_OK(transaction->Rollback());
  EXPECT_EQ(All(*index), before);
}

TEST(ConcurrentTransactions, LeaveOneRecordWithLocks) {
  const TemporaryDirectory directory;
  rocksdb::TransactionDB* db = nullptr;
  ASSERT_OK(
      rocksdb::TransactionDB::Open(ForestOptions(), {}, directory / "db", &db));
  RaceWithTransactions(db);
}

// Each thread has an index, and a family for keys of its own.
TEST(ConcurrentTransactions, KeepEachWriteInItsFamily) {
  const TemporaryDirectory directory;
  rocksdb::TransactionDB* opened = nullptr;
  ASSERT_OK(rocksdb::TransactionDB::Open(ForestOptions(), {}, directory / "db",
                                         &opened));
  const std::unique_ptr<rocksdb::TransactionDB> db(opened);
  using Family = std::unique_ptr<rocksdb::ColumnFamilyHandle>;
  const auto create = [&](const std::string& name) {
    rocksdb::ColumnFamilyHandle* family = nullptr;
    EXPECT_OK(db->CreateColumnFamily(ForestOptions(), name, &family));
    return Family(family);
  };
  const auto work = [&](const std::string& name) {
    constexpr uint64_t kRecords = 20000;
    const Family boxes = create(name + " boxes");
    const Family own = create(name);
    std::unique_ptr<IntervalIndex> index;
    ASSERT_OK(IntervalIndex::Attach(Tracked(), opened, boxes.get(), &index));
    WriteBatchWithIndex batch;
    for (uint64_t id = 1; id <= kRecords; ++id) {
      ASSERT_OK(index->Put(&batch, id, {{id}}, name));
      ASSERT_OK(batch.Put(own.get(), std::to_string(id), name));
      if (id % 100 == 0) {
        ASSERT_OK(index->Write({}, &batch));
        batch.Clear();
      }
    }
    EXPECT_EQ(std::ranges::count(All(*index), name, &Record::value), kRecords);
    uint64_t keys = 0;
    const std::unique_ptr<rocksdb::Iterator> entry(
        db->NewIterator({}, own.get()));
    for (entry->SeekToFirst(); entry->Valid(); entry->Next(), ++keys) {
      ASSERT_EQ(entry->value().ToString(), name);
    }
    EXPECT_EQ(keys, kRecords);
  };
  const std::jthread other(work, "other");
  work("this");
}

TEST(MovesInTransactions, ABatchKeepsAllItsKindsOfWrite) {
  const TemporaryDirectory directory;
  rocksdb::Options options = ForestOptions();
  ASSERT_OK(rocksdb::MergeOperator::CreateFromString({}, "stringappend",
                                                     &options.merge_operator));
  rocksdb::TransactionDB* opened = nullptr;
  ASSERT_OK(
      rocksdb::TransactionDB::Open(options, {}, directory / "db", &opened));
  const std::unique_ptr<rocksdb::TransactionDB> db(opened);
  std::unique_ptr<IntervalIndex> index;
  ASSERT_OK(IntervalIndex::Attach(Tracked(), opened, db->DefaultColumnFamily(),
                                  &index));
  WriteBatchWithIndex batch;
  ASSERT_OK(batch.Merge("a", "1"));
  ASSERT_OK(batch.PutLogData("note"));
  ASSERT_OK(batch.SingleDelete("b"));
  ASSERT_OK(batch.Delete("c"));
  ASSERT_OK(index->Put(&batch, 7, {{1}}, "value"));
  ASSERT_OK(index->Write({}, &batch));

  std::unique_ptr<rocksdb::TransactionLogIterator> log;
  ASSERT_OK(
      db->GetRootDB()->GetUpdatesSince(db->GetLatestSequenceNumber(), &log));
  ASSERT_TRUE(log->Valid());
  constexpr size_t kHeader = 12;  // The sequence number and the count.
  EXPECT_THAT(log->GetBatch().writeBatchPtr->Data(),
              testing::EndsWith(batch.GetWriteBatch()->Data().substr(kHeader)));
}

TEST(ConcurrentTransactions, LeaveOneRecordOptimistically) {
  const TemporaryDirectory directory;
  rocksdb::OptimisticTransactionDB* db = nullptr;
  ASSERT_OK(rocksdb::OptimisticTransactionDB::Open(ForestOptions(),
                                                   directory / "db", &db));
  RaceWithTransactions(db);
}

}  // namespace
}  // namespace strata::test
