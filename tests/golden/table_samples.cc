// The samples of the two table formats.

#include <gtest/gtest.h>

#include <array>
#include <map>
#include <memory>
#include <string>
#include <utility>

#include "rocksdb/sst_file_writer.h"
#include "rocksdb/utilities/write_batch_with_index.h"
#include "strata/intervals.h"
#include "tests/golden/samples.h"
#include "tests/support/database.h"
#include "tests/support/plugins.h"
#include "tests/support/random.h"

namespace strata::test {
namespace {

using rocksdb::ColumnFamilyHandle;
using rocksdb::DB;

// A family for each number of columns. Its files have two codecs.
struct Family {
  const char* name;
  int columns;
  rocksdb::CompressionType flushed;
  rocksdb::CompressionType compacted;
};
constexpr std::array<Family, 3> kFamilies = {{
    {"one", 1, rocksdb::kLZ4Compression, rocksdb::kZSTD},
    {"two", 2, rocksdb::kSnappyCompression, rocksdb::kZlibCompression},
    {"three", 3, rocksdb::kNoCompression, rocksdb::kBZip2Compression},
}};

std::string ValueOf(uint64_t number) {
  return "value " + std::to_string(number * number);
}

void Ingest(DB* db, ColumnFamilyHandle* family, const std::string& path) {
  rocksdb::SstFileWriter file({}, db->GetOptions(family));
  ASSERT_OK(file.Open(path));
  ASSERT_OK(file.Put(NumberedKey(15), "ingested"));
  ASSERT_OK(file.Finish());
  rocksdb::IngestExternalFileOptions options;
  options.move_files = true;
  ASSERT_OK(db->IngestExternalFile(family, {path}, options));
}

void WriteFamily(DB* db, ColumnFamilyHandle* family, const std::string& path) {
  for (uint64_t number = 0; number < 300; ++number) {
    ASSERT_OK(db->Put({}, family, NumberedKey(number), ValueOf(number)));
  }
  rocksdb::CompactRangeOptions down;
  down.change_level = true;
  down.target_level = 3;
  down.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForce;
  ASSERT_OK(db->CompactRange(down, family, nullptr, nullptr));

  // A range deletion that lies a level above its keys.
  ASSERT_OK(db->DeleteRange({}, family, NumberedKey(10), NumberedKey(20)));
  ASSERT_OK(db->Delete({}, family, NumberedKey(30)));
  ASSERT_OK(db->Merge({}, family, NumberedKey(40), "merged"));
  ASSERT_OK(db->Flush({}, family));
  rocksdb::ColumnFamilyMetaData files;
  db->GetColumnFamilyMetaData(family, &files);
  ASSERT_OK(db->CompactFiles({}, family, {files.levels[0].files[0].name}, 1));

  ASSERT_NO_FATAL_FAILURE(Ingest(db, family, path));
  ASSERT_OK(db->Put({}, family, NumberedKey(50), "flushed"));
  ASSERT_OK(db->Flush({}, family));
  ASSERT_OK(
      db->SetOptions(family, {{"table_factory.write_block_based", "true"}}));
  ASSERT_OK(db->Put({}, family, NumberedKey(60), "block-based"));
  ASSERT_OK(db->Flush({}, family));
  ASSERT_OK(
      db->SetOptions(family, {{"table_factory.write_block_based", "false"}}));
  ASSERT_OK(db->Put({}, family, NumberedKey(70), "logged"));
}

void WriteLayerFiles(const DatabaseOptions& options,
                     const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  for (const auto& [name, columns, flushed, compacted] : kFamilies) {
    rocksdb::Options layer = LayerOptions(
        {.columns = columns, .prefix_length = 12, .block_size = 512});
    layer.compression = flushed;
    layer.bottommost_compression = compacted;
    layer.compression_opts.max_dict_bytes = columns == 1 ? 256 : 0;
    layer.merge_operator = StringAppend();
    layer.disable_auto_compactions = true;
    layer.level_compaction_dynamic_level_bytes = false;
    ColumnFamilyHandle* family = nullptr;
    ASSERT_OK(database->FindOrCreate(name, layer, &family));
    ASSERT_NO_FATAL_FAILURE(
        WriteFamily(database->db(), family, directory + "/ingested.sst"));
  }
}

Contents LayerFileContents() {
  Contents contents;
  for (uint64_t number = 0; number < 300; ++number) {
    if ((number < 10 || number >= 20) && number != 30) {
      contents[NumberedKey(number)] = ValueOf(number);
    }
  }
  contents[NumberedKey(15)] = "ingested";
  contents[NumberedKey(40)] = "value 1600,merged";
  contents[NumberedKey(50)] = "flushed";
  contents[NumberedKey(60)] = "block-based";
  contents[NumberedKey(70)] = "logged";
  return contents;
}

void CheckLayerFiles(const DatabaseOptions& options,
                     const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  DB* const db = database->db();
  const Contents expected = LayerFileContents();
  for (const Family& written : kFamilies) {
    ColumnFamilyHandle* const family = database->Find(written.name);
    ASSERT_NE(family, nullptr);
    EXPECT_EQ(Scan(db, {}, family), expected);
    Contents found;
    for (uint64_t number = 0; number < 310; ++number) {
      std::string value;
      if (db->Get({}, family, NumberedKey(number), &value).ok()) {
        found[NumberedKey(number)] = value;
      }
    }
    EXPECT_EQ(found, expected);
    rocksdb::TablePropertiesCollection tables;
    ASSERT_OK(db->GetPropertiesOfAllTables(family, &tables));
    EXPECT_GE(tables.size(), 5);
    ASSERT_OK(db->CompactRange({}, family, nullptr, nullptr));
    EXPECT_EQ(Scan(db, {}, family), expected);
  }
}

// Record 5 is moved in the second file, 6 is erased there, and 7 in the log.
Box BoxOf(uint64_t id, bool moved) {
  const double x = static_cast<double>(id % 20) + (moved ? 100 : 0);
  return {{x, x + 0.5}, {INT64_MIN + static_cast<int64_t>(id / 20)}};
}

void WriteIntervals(const DatabaseOptions& options,
                    const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  ColumnFamilyHandle* family = nullptr;
  ASSERT_OK(database->FindOrCreate(
      "boxes", IntervalFamilyOptions({}, {}, {.leaf_rows = 4}), &family));
  std::unique_ptr<IntervalIndex> index;
  ASSERT_OK(IntervalIndex::Attach(
      {.dimensions = {{"x"}, {"y", CoordinateType::kI64}}, .track_ids = true},
      database->db(), family, &index));
  rocksdb::WriteBatchWithIndex batch;
  const auto commit = [&](bool flush) {
    EXPECT_OK(index->Write({}, &batch));
    batch.Clear();
    if (flush) {
      EXPECT_OK(database->db()->Flush({}, family));
    }
  };
  for (uint64_t id = 0; id < 200; ++id) {
    ASSERT_OK(index->Put(&batch, id, BoxOf(id, false), ValueOf(id)));
  }
  commit(/*flush=*/true);
  ASSERT_OK(index->Put(&batch, 5, BoxOf(5, true), ValueOf(5)));
  ASSERT_OK(index->Erase(&batch, 6));
  commit(/*flush=*/true);
  ASSERT_OK(index->Erase(&batch, 7));
  commit(/*flush=*/false);
}

void CheckIntervals(const DatabaseOptions& options,
                    const std::string& directory) {
  std::unique_ptr<DatabaseHandle> database;
  ASSERT_OK(DatabaseHandle::Open(options, directory + "/db", &database));
  std::unique_ptr<IntervalIndex> index;
  ASSERT_OK(IntervalIndex::Attach({}, database->db(), database->Find("boxes"),
                                  &index));
  for (const auto& [low, high] : {std::pair(0, 200), std::pair(4, 8)}) {
    std::map<uint64_t, std::pair<Box, std::string>> expected;
    for (uint64_t id = 0; id < 200; ++id) {
      const Box box = BoxOf(id, id == 5);
      if (id != 6 && id != 7 && box[0].high >= low && box[0].low <= high) {
        expected[id] = {box, ValueOf(id)};
      }
    }
    std::map<uint64_t, std::pair<Box, std::string>> found;
    const auto hit = index->Query({}, {{{low, high}, {}}});
    for (hit->SeekToFirst(); hit->Valid(); hit->Next()) {
      found[hit->id()] = {hit->box(), hit->value().ToString()};
    }
    EXPECT_OK(hit->status());
    EXPECT_TRUE(found == expected);
  }
  Box box;
  ASSERT_OK(index->Get({}, 5, &box, nullptr));
  EXPECT_TRUE(box == BoxOf(5, true));
}

}  // namespace

const Sample kLayerFileSample = {"layer_file", WriteLayerFiles,
                                 CheckLayerFiles};
const Sample kIntervalsSample = {"intervals", WriteIntervals, CheckIntervals};

}  // namespace strata::test
