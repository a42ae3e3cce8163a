// A RocksDB database in a temporary directory, for tests.

#ifndef STRATA_TESTS_SUPPORT_DATABASE_H_
#define STRATA_TESTS_SUPPORT_DATABASE_H_

#include <gtest/gtest.h>

#include <cstdint>
#include <filesystem>
#include <functional>
#include <map>
#include <memory>
#include <string>
#include <vector>

#include "rocksdb/db.h"
#include "strata/layer_file.h"

namespace strata::test {

testing::AssertionResult IsOk(const rocksdb::Status& status);
#define ASSERT_OK(status) ASSERT_TRUE(::strata::test::IsOk(status))
#define EXPECT_OK(status) EXPECT_TRUE(::strata::test::IsOk(status))

// Waits up to a minute for work in the background to make `condition` true.
bool Eventually(const std::function<bool()>& condition);

class TemporaryDirectory {
 public:
  TemporaryDirectory();
  TemporaryDirectory(const TemporaryDirectory&) = delete;
  TemporaryDirectory& operator=(const TemporaryDirectory&) = delete;
  ~TemporaryDirectory();

  std::string operator/(const std::string& name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

std::string ReadFile(const std::string& path);
void WriteFile(const std::string& path, const std::string& bytes);
void FlipBit(const std::string& path, uint64_t offset, int bit = 0);

// The paths of the SSTs in a directory, oldest first.
std::vector<std::string> TableFilesIn(const std::string& directory);

// How many of them are layer files and how many are not, going by their bytes.
struct Formats {
  size_t layer = 0;
  size_t other = 0;
  bool AllLayer() const { return layer > 0 && other == 0; }
  bool NoneLayer() const { return layer == 0 && other > 0; }
};
Formats FormatsIn(const std::string& directory);

// Every file in a directory, by name. RocksDB's own LOG files are left out.
std::map<std::string, std::string> FilesIn(const std::string& directory);

// Options that create a database, and compress nothing.
rocksdb::Options BlockBasedOptions();
rocksdb::Options LayerOptions(const LayerFileOptions& table = {});

using Contents = std::map<std::string, std::string>;

// NumberedKey(first) and the next `count` - 1, with values of 100 bytes.
Contents NumberedContents(uint64_t count, uint64_t first = 0);

// All that an iterator sees, and under "error" its failure, if any.
Contents Scan(rocksdb::DB* db, const rocksdb::ReadOptions& options = {},
              rocksdb::ColumnFamilyHandle* family = nullptr);

// The value, or the status as text.
std::string Get(rocksdb::DB* db, const std::string& key,
                const rocksdb::ReadOptions& options = {});

// The same for each key, in one batch.
std::vector<std::string> MultiGet(rocksdb::DB* db,
                                  const std::vector<std::string>& keys,
                                  const rocksdb::ReadOptions& options = {});

class Database {
 public:
  Database() = default;
  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database() { Close(); }

  // Closes it first, if it is open. `others` are the column families after the
  // default one.
  rocksdb::Status Open(
      const rocksdb::Options& options,
      const std::vector<rocksdb::ColumnFamilyDescriptor>& others = {});
  void Close();

  // Writes them, and flushes.
  rocksdb::Status Load(const Contents& contents, size_t family = 0);

  // Rewrites every file.
  rocksdb::Status CompactAll();

  uint64_t Property(const std::string& name) const;

  const std::string& path() const { return path_; }
  std::string Beside(const std::string& name) const {
    return directory_ / name;
  }
  rocksdb::DB* get() const { return db_.get(); }
  rocksdb::DB* operator->() const { return db_.get(); }
  const std::vector<rocksdb::ColumnFamilyHandle*>& families() const {
    return families_;
  }

 private:
  TemporaryDirectory directory_;
  std::string path_ = directory_ / "db";
  std::unique_ptr<rocksdb::DB> db_;
  std::vector<rocksdb::ColumnFamilyHandle*> families_;
};

// For tests that run with one, two and three columns.
class ColumnsTest : public testing::TestWithParam<int> {
 protected:
  // Of `table_` as it is now, and a new Statistics.
  rocksdb::Options MakeOptions() const;

  LayerFileOptions table_{.columns = GetParam()};
  Database db_;
};
#define STRATA_FOR_EACH_COLUMN_COUNT(Fixture)                          \
  INSTANTIATE_TEST_SUITE_P(Columns, Fixture, testing::Values(1, 2, 3), \
                           testing::PrintToStringParamName())

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_DATABASE_H_
