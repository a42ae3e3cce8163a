#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <atomic>
#include <filesystem>
#include <thread>

#include "strata/database.h"
#include "tests/support/database.h"
#include "tests/support/plugins.h"
#include "tests/support/random.h"

namespace strata::test {
namespace {

using testing::HasSubstr;

class Handle : public testing::Test {
 protected:
  rocksdb::Status Open(const DatabaseOptions& options = {}) {
    handle_.reset();
    return DatabaseHandle::Open(options, db_.path(), &handle_);
  }

  // Leaves a merge in the log of a family whose operator is not registered.
  rocksdb::ColumnFamilyOptions MakePrivateFamily() {
    rocksdb::ColumnFamilyOptions family;
    family.merge_operator = PrivateMergeOperator();
    rocksdb::Options options = LayerOptions();
    options.create_missing_column_families = true;
    EXPECT_OK(db_.Open(options, {{"private", family}}));
    EXPECT_OK(db_->Merge({}, db_.families()[1], "key", "merged"));
    EXPECT_OK(db_->Put({}, "key", "later"));
    db_.Close();
    return family;
  }

  Database db_;
  std::unique_ptr<DatabaseHandle> handle_;
};

TEST_F(Handle, CreatesADatabaseAndReopensItsFamilies) {
  ASSERT_OK(Open());
  rocksdb::ColumnFamilyOptions options;
  options.merge_operator = StringAppend();
  rocksdb::ColumnFamilyHandle* family = nullptr;
  ASSERT_OK(handle_->FindOrCreate("list", options, &family));
  ASSERT_OK(handle_->db()->Merge({}, family, "key", "a"));
  ASSERT_OK(Open());
  ASSERT_OK(handle_->db()->Merge({}, handle_->Find("list"), "key", "b"));
  EXPECT_EQ(Scan(handle_->db(), {}, handle_->Find("list")),
            (Contents{{"key", "a,b"}}));
  ASSERT_OK(handle_->Drop(handle_->Find("list")));
  EXPECT_EQ(handle_->Find("list"), nullptr);
  ASSERT_OK(Open());
  EXPECT_EQ(handle_->families().size(), 1);
}

TEST_F(Handle, RefusesToWriteWithoutAMergeOperatorAndChangesNothing) {
  const rocksdb::ColumnFamilyOptions family = MakePrivateFamily();
  const auto before = FilesIn(db_.path());
  EXPECT_THAT(Open().ToString(), HasSubstr("merge_operator"));
  ASSERT_OK(Open({.read_only = true}));
  EXPECT_EQ(handle_->Find("private"), nullptr);
  EXPECT_EQ(Get(handle_->db(), "key"), "later");
  EXPECT_EQ(FilesIn(db_.path()), before);

  ASSERT_OK(Open({.family_options = [&](const std::string& name) {
    return name == "private" ? std::optional(family) : std::nullopt;
  }}));
  EXPECT_EQ(Scan(handle_->db(), {}, handle_->Find("private")),
            (Contents{{"key", "merged"}}));
}

TEST_F(Handle, WithoutOptionsFilesAMergeFailsTheOpenAndIsKept) {
  const rocksdb::ColumnFamilyOptions family = MakePrivateFamily();
  for (const auto& [name, bytes] : FilesIn(db_.path())) {
    if (name.starts_with("OPTIONS")) {
      std::filesystem::remove(db_.path() + "/" + name);
    }
  }
  EXPECT_FALSE(Open().ok());
  ASSERT_OK(db_.Open(LayerOptions(), {{"private", family}}));
  EXPECT_EQ(Get(db_.get(), "key"), "later");
}

TEST_F(Handle, NeverStartsAfreshOverTableFiles) {
  ASSERT_OK(db_.Open(LayerOptions()));
  ASSERT_OK(db_.Load(NumberedContents(10)));
  db_.Close();
  std::filesystem::remove(db_.path() + "/CURRENT");
  EXPECT_THAT(Open().ToString(), HasSubstr("strata repair"));
  EXPECT_EQ(TableFilesIn(db_.path()).size(), 1);
}

TEST_F(Handle, ReadingCreatesNothing) {
  EXPECT_THAT(Open({.read_only = true}).ToString(),
              HasSubstr("is not a database"));
  EXPECT_FALSE(std::filesystem::exists(db_.path()));
}

TEST_F(Handle, AConcurrentReaderSeesAnUnbrokenStartOfTheWrites) {
  ASSERT_OK(db_.Open(LayerOptions()));
  std::atomic<uint64_t> written = 0;
  const std::jthread writer([&](const std::stop_token& stop) {
    for (; !stop.stop_requested(); ++written) {
      EXPECT_OK(db_->Put({}, NumberedKey(written), ""));
      if (written % 2000 == 1999) {
        EXPECT_OK(db_->Flush({}));
      }
      std::this_thread::sleep_for(std::chrono::microseconds(20));
    }
  });
  while (written < 10000) {
    const uint64_t before = written;
    ASSERT_OK(Open({.read_only = true}));
    rocksdb::ManagedSnapshot snapshot(handle_->db());
    rocksdb::ReadOptions read;
    read.snapshot = snapshot.snapshot();
    const Contents seen = Scan(handle_->db(), read);
    ASSERT_GE(seen.size(), before);
    ASSERT_TRUE(seen.empty() ||
                seen.rbegin()->first == NumberedKey(seen.size() - 1));
  }
}

}  // namespace
}  // namespace strata::test
