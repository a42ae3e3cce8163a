// Converting, checking and repairing databases and their table files.
//
//   // A database that no process has open:
//   rocksdb::Status status = strata::MigrateDatabase(path, "LayerFile");
//
//   // Or the application's own, opened with the LayerFile factory:
//   status = strata::MigrateTables(db, handles,
//   strata::TableFormat::kLayerFile);
//
//   strata::VerifyResult result;
//   status = strata::VerifyTableFile(rocksdb::Options(), sst_path, &result);

#ifndef STRATA_MAINTENANCE_H_
#define STRATA_MAINTENANCE_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "rocksdb/db.h"
#include "rocksdb/options.h"
#include "rocksdb/status.h"
#include "strata/layers.h"

namespace strata {

enum class TableFormat { kBlockBased, kLayerFile, kIntervalForest };

// "BlockBasedTable", "LayerFile" or "IntervalForest".
const char* TableFormatName(TableFormat format);

// Splits "NAME" or "id=NAME;OPTION=VALUE;..." into the format and the options,
// which it checks.
rocksdb::Status ParseTable(const std::string& table, TableFormat* format,
                           std::string* options);

struct MigrationProgress {
  uint64_t files_rewritten = 0;
  uint64_t files_left = 0;
};
using MigrationObserver = std::function<void(const MigrationProgress&)>;

// Makes the column families write `format` from now on, rewrites each of their
// files that has the other format, or is a layer file of another layout, and
// succeeds only if none is left. They must have been opened with the LayerFile
// factory, and the change reaches every family that shares it. Reads and writes
// may go on.
//
// Each file is replaced by a compaction on its own level, so the work is safe
// to interrupt and repeat, needs little spare disk, and suits every compaction
// style. The families' compaction filters run, as in any compaction.
rocksdb::Status MigrateTables(
    rocksdb::DB* db, const std::vector<rocksdb::ColumnFamilyHandle*>& families,
    TableFormat format, const MigrationObserver& observer = {});

// The same for all of a closed database, whose OPTIONS file then names `table`,
// a string for ParseTable. Options not given carry over. It is refused, with
// nothing changed, if OPTIONS name an object that is not registered, or FIFO
// compaction.
rocksdb::Status MigrateDatabase(const std::string& path,
                                const std::string& table,
                                const MigrationObserver& observer = {});

// RepairDB, with each column family's options from the OPTIONS file. It is
// refused, with nothing changed, if they name an object that is not registered,
// or if RepairDB would lose data: blob files, or logged writes for a family
// that has no table file. An empty family is kept. `set_aside` gets the names
// of the table files that could not be read and moved to lost/.
rocksdb::Status RepairDatabase(const std::string& path,
                               std::vector<std::string>* set_aside);

struct LiveTableFile {
  std::string path;
  uint64_t size = 0;  // As the manifest has it.

  bool operator==(const LiveTableFile&) const = default;
};

// A database's live table files. Changes nothing, and works while
// another process has the database open.
rocksdb::Status ListTableFiles(const std::string& path,
                               std::vector<LiveTableFile>* files);

struct TableFileSummary {
  struct Column {
    uint64_t rows = 0;
    uint64_t data_blocks = 0;
    uint64_t value_index_blocks = 0;
    size_t value_index_height = 0;  // Heights are 0 where there is no tree.
    size_t row_index_height = 0;
    size_t filter_index_height = 0;
    uint64_t data_bytes = 0;
    uint64_t value_index_bytes = 0;
    uint64_t row_index_bytes = 0;
    uint64_t filter_bytes = 0;  // With its index.
  };

  // The header of a file that a LayerWriter wrote.
  struct Standalone {
    std::string name;
    std::map<std::string, std::string> properties;
    LayerWeights weights = LayerWeights::kNone;
    std::vector<std::string> comparators;  // One for each column.
    std::string compression;
  };

  TableFormat format = TableFormat::kBlockBased;
  uint64_t file_bytes = 0;

  // A standalone file has the second, and an SST the first.
  rocksdb::TableProperties properties;
  std::optional<Standalone> standalone;

  // Layer files only. With the columns' bytes, these add up to the file's.
  std::vector<Column> columns;
  uint64_t dictionary_bytes = 0;
  uint64_t header_and_trailer_bytes = 0;
  uint64_t envelope_bytes = 0;  // All that follows the layer file.
};

// Describes a table file of any format, or a standalone layer file. Reads no
// data blocks. Of `options`, this and the rest use the Env, and the comparator
// if it is the file's.
rocksdb::Status InspectTableFile(const rocksdb::Options& options,
                                 const std::string& path,
                                 TableFileSummary* summary);

struct RangeCount {
  uint64_t entries = 0;      // Every version, and deletions too.
  uint64_t data_blocks = 0;  // That hold those entries' values.
};

// Counts what a layer file has from `begin` up to, but not including, `end`;
// null leaves that side open. It reads the indexes, and only the blocks in
// which the two keys fall. NotSupported for a block-based file, or if the
// file's comparator is neither registered nor that of the options.
rocksdb::Status CountTableRange(const rocksdb::Options& options,
                                const std::string& path,
                                const rocksdb::Slice* begin,
                                const rocksdb::Slice* end, RangeCount* count);

struct VerifyResult {
  TableFormat format = TableFormat::kBlockBased;
  bool standalone = false;
  uint64_t entries = 0;  // In a standalone file, the rows of its last column.

  // Order, indexes and filters are checked only in a layer file, and only if
  // its comparator is registered or is that of the options.
  bool order_checked = false;
};

// Checks every checksum and invariant. Damage is Corruption, naming the file
// and the offset.
rocksdb::Status VerifyTableFile(const rocksdb::Options& options,
                                const std::string& path, VerifyResult* result);

}  // namespace strata

#endif  // STRATA_MAINTENANCE_H_
