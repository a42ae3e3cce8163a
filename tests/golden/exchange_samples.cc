// The samples of the two systems that also keep data outside a database: Z-sets
// with a standalone layer file, and typed tables with a git repository.

#include <gtest/gtest.h>

#include <filesystem>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "strata/layers.h"
#include "strata/tree_git.h"
#include "strata/zset.h"
#include "tests/golden/samples.h"
#include "tests/support/database.h"
#include "tests/support/process.h"

namespace strata::test {
namespace {

void WriteZSet(const DatabaseOptions& options, const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  rocksdb::ColumnFamilyHandle* family = nullptr;
  ASSERT_OK(database->FindOrCreate("stock", ZSetFamilyOptions(), &family));
  std::unique_ptr<ZSet> stock;
  ASSERT_OK(ZSet::Attach({}, database->db(), family, &stock));
  const auto update = [&](const char* value, int64_t weight, uint64_t time) {
    rocksdb::WriteBatch batch;
    EXPECT_OK(stock->Update(&batch, "fruit", value, weight, time));
    EXPECT_OK(database->db()->Write({}, &batch));
  };
  update("apple", 3, 1);
  update("apple", -3, 4);
  update("pear", INT64_MAX, 1);
  ASSERT_OK(stock->AdvanceFrontier({}, 2));
  ASSERT_OK(database->db()->Flush({}, family));
  update("pear", -7, 3);

  std::unique_ptr<LayerWriter> file;
  ASSERT_OK(LayerWriter::Create({.columns = {{}, {}, {.filter_bits = 0}},
                                 .weights = LayerWeights::kTimeColumn,
                                 .name = "batch"},
                                directory + "/batch.layers", &file));
  ASSERT_OK(file->Add(0, "fruit"));
  ASSERT_OK(file->Add(1, "apple"));
  ASSERT_OK(file->AddWeight(EncodeLayerTime(1), 3));
  ASSERT_OK(file->AddWeight(EncodeLayerTime(4), -3));
  ASSERT_OK(file->Add(1, "pear"));
  ASSERT_OK(file->AddWeight(EncodeLayerTime(1), INT64_MIN));
  ASSERT_OK(file->Finish());
}

void CheckBatch(const std::string& path) {
  std::unique_ptr<LayerReader> file;
  ASSERT_OK(LayerReader::Open({}, path, &file));
  const std::unique_ptr<LayerCursor> keys = file->NewCursor();
  ASSERT_TRUE(keys->Find("fruit"));
  std::string rows;
  LayerCursor* const values = keys->Descend();
  for (values->SeekToFirst(); values->Valid(); values->Next()) {
    LayerCursor* const times = values->Descend();
    for (times->SeekToFirst(); times->Valid(); times->Next()) {
      int64_t weight = 0;
      ASSERT_OK(times->ReadWeight(&weight));
      absl::StrAppend(&rows, values->key().ToString(), "@",
                      DecodeLayerTime(times->key()), "=", weight, " ");
    }
  }
  EXPECT_EQ(rows, "apple@1=3 apple@4=-3 pear@1=-9223372036854775808 ");
}

void CheckZSet(const DatabaseOptions& options, const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  std::unique_ptr<ZSet> stock;
  ASSERT_OK(ZSet::Attach({}, database->db(), database->Find("stock"), &stock));
  const auto rows_at = [&](uint64_t time) {
    std::string text;
    const auto row = stock->NewCursor({}, time);
    for (row->SeekToFirst(); row->Valid(); row->Next()) {
      absl::StrAppend(&text, row->value().ToString(), "=", row->weight(), " ");
    }
    return row->status().ok() ? text : "refused";
  };
  EXPECT_EQ(rows_at(1), "refused");
  EXPECT_EQ(rows_at(2), "apple=3 pear=9223372036854775807 ");
  EXPECT_EQ(rows_at(4), "pear=9223372036854775800 ");
  CheckBatch(directory + "/batch.layers");
}

TreeTable EveryType() {
  return {.name = {"sample", "types"},
          .columns = {{"text", TreeType::kText},
                      {"int", TreeType::kInteger},
                      {"bool", TreeType::kBool},
                      {"float", TreeType::kFloat},
                      {"decimal", TreeType::kDecimal},
                      {"bytes", TreeType::kBytes},
                      {"uuid", TreeType::kUuid}},
          .key = {"text", "int"}};
}

// In key order.
std::vector<TreeRow> Rows() {
  std::vector<TreeRow> rows;
  for (const std::string text : {"", ".git", "a/b,c"}) {
    for (int64_t number = -5; number < 5; ++number) {
      rows.push_back({text, number, number % 2 == 0, 0.1, TreeDecimal{123, -2},
                      TreeValue(), std::string(16, 'u')});
    }
  }
  rows.back()[5] = std::string("\0\xFF", 2);
  return rows;
}

void Git(std::vector<std::string> arguments) {
  arguments.insert(arguments.begin(), "git");
  const ProcessResult result = Process(arguments).Wait();
  EXPECT_EQ(result.exit_code, 0) << result.error;
}

void WriteTree(const DatabaseOptions& options, const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  rocksdb::ColumnFamilyHandle* family = nullptr;
  ASSERT_OK(
      database->FindOrCreate(kTreeFamilyName, TreeFamilyOptions(), &family));
  std::unique_ptr<TreeTables> tables;
  ASSERT_OK(TreeTables::Attach({}, database->db(), family, &tables));
  ASSERT_OK(tables->Define({}, EveryType()));
  for (const TreeRow& row : Rows()) {
    ASSERT_OK(tables->Put({}, EveryType().name, row));
  }
  ASSERT_OK(database->db()->Flush({}, family));

  const std::string repository = directory + "/tables.git";
  for (const bool pages : {false, true}) {
    TreeExportResult result;
    ASSERT_OK(ExportTables(
        {.branch = pages ? "pages" : "rows",
         .author_name = "Strata",
         .author_email = "strata@invalid",
         .arrangement = {{.pages = pages, .page_rows = 4, .fan_out = 4}}},
        *tables, repository, &result));
  }
  Git({"-C", repository, "bundle", "create", directory + "/tables.bundle",
       "rows", "pages"});
  std::filesystem::remove_all(repository);
}

void CheckTree(const DatabaseOptions& options, const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  std::unique_ptr<TreeTables> tables;
  ASSERT_OK(TreeTables::Attach({}, database->db(),
                               database->Find(kTreeFamilyName), &tables));
  const auto expect_rows = [&] {
    std::vector<TreeRow> rows;
    const auto row = tables->Scan({}, EveryType().name, {});
    for (row->SeekToFirst(); row->Valid(); row->Next()) {
      rows.push_back(row->row());
    }
    EXPECT_OK(row->status());
    EXPECT_TRUE(rows == Rows());
  };
  expect_rows();

  const std::string repository = directory + "/clone.git";
  Git({"clone", "--bare", directory + "/tables.bundle", repository});
  for (const char* const branch : {"rows", "pages"}) {
    SCOPED_TRACE(branch);
    ASSERT_OK(tables->Drop({}, EveryType().name));
    std::unique_ptr<TreeCommit> commit;
    ASSERT_OK(TreeCommit::Open(repository, branch, &commit));
    ASSERT_OK(commit->Import({}, tables.get()));
    expect_rows();
  }
}

}  // namespace

const Sample kZSetSample = {"zset", WriteZSet, CheckZSet};
const Sample kTreeSample = {"tree", WriteTree, CheckTree};

}  // namespace strata::test
