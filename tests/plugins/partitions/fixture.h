// A store with one collection, and reads that give text.

#ifndef STRATA_TESTS_PLUGINS_PARTITIONS_FIXTURE_H_
#define STRATA_TESTS_PLUGINS_PARTITIONS_FIXTURE_H_

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>
#include <vector>

#include "strata/partitions.h"
#include "tests/plugins/partitions/model.h"
#include "tests/support/database.h"

namespace strata::test {

class PartitionsFixture : public testing::Test {
 protected:
  void SetUp() override {
    Reopen();
    ASSERT_OK(store_->AddCollection("items", &items_));
  }

  void Reopen() {
    store_.reset();
    ASSERT_OK(PartitionStore::Open(options_, path_, &store_));
    store_->GetCollection("items", &items_).PermitUncheckedError();
  }

  void Commit() { ASSERT_OK(store_->Commit({})); }

  // Commits, compacts and reopens, so that only what is stored is left.
  void Settle() {
    Commit();
    ASSERT_OK(store_->Compact());
    Reopen();
  }

  rocksdb::DB* db() const { return store_->database().db(); }

  // Of the first collection.
  rocksdb::ColumnFamilyHandle* Family(const std::string& role) const {
    return store_->database().Find("strata.partitions.1." + role);
  }
  size_t Entries(const std::string& role) const {
    return Scan(db(), {}, Family(role)).size();
  }

  Lines All() const { return Drain(*items_->Scan({})); }
  Lines Changes(const FeedCursor& since, PartitionId partition = 0) const {
    return Drain(*items_->ChangesSince(partition, since));
  }

  TemporaryDirectory directory_;
  std::string path_ = directory_ / "db";
  PartitionStoreOptions options_ = SmallStoreOptions();
  std::unique_ptr<PartitionStore> store_;
  PartitionCollection* items_ = nullptr;
};

}  // namespace strata::test

#endif  // STRATA_TESTS_PLUGINS_PARTITIONS_FIXTURE_H_
