// Inspecting, counting and verifying a table file outside any database.

#include <memory>
#include <string>

#include "file/random_access_file_reader.h"
#include "options/cf_options.h"
#include "plugins/layers/open_file.h"
#include "plugins/table/envelope.h"
#include "plugins/table/host/reader.h"
#include "plugins/table/open_table.h"
#include "plugins/table/size_estimates.h"
#include "plugins/table/sst.h"
#include "plugins/table/verification.h"
#include "rocksdb/sst_file_reader.h"
#include "strata/maintenance.h"
#include "table_format/layer/index_position.h"

namespace strata {
namespace {

using rocksdb::Status;

struct LoneFile {
  // Both are null if it is block-based.
  std::unique_ptr<table::OpenTable> table;
  std::shared_ptr<const layers::OpenFile> standalone;

  uint64_t size = 0;
  rocksdb::TableProperties properties;
};

Status OpenSst(const rocksdb::Options& options, const std::string& path,
               LoneFile* lone) {
  rocksdb::ImmutableOptions immutable(options);
  immutable.stats = nullptr;
  const rocksdb::FileOptions file_options(options);
  if (bool is_directory = false;
      options.env->IsDirectory(path, &is_directory).ok() && is_directory) {
    return Status::InvalidArgument(path + " is a directory, not a table file");
  }
  Status status = options.env->GetFileSize(path, &lone->size);
  std::unique_ptr<rocksdb::RandomAccessFileReader> file;
  if (status.ok()) {
    status = rocksdb::RandomAccessFileReader::Create(
        immutable.fs, path, file_options, &file, /*dbg=*/nullptr);
  }
  if (!status.ok()) {
    return status;
  }
  const rocksdb::InternalKeyComparator comparator(options.comparator);
  rocksdb::TableReaderOptions request = host::LoneReaderOptions(
      immutable, options.prefix_extractor, file_options, comparator);
  request.skip_filters = true;
  request.largest_seqno = rocksdb::kMaxSequenceNumber;  // That is, unknown.
  status =
      table::OpenTable::Open({}, table::NewEvictionClock(), {}, request, file,
                             lone->size, /*warm_cache=*/false, &lone->table);
  if (!status.ok()) {
    return status;
  }
  if (lone->table != nullptr) {
    lone->properties = *lone->table->properties;
    return status;
  }
  return table::ReadBlockBasedProperties(immutable, file.get(), lone->size,
                                         &lone->properties);
}

Status Open(const rocksdb::Options& options, const std::string& path,
            LoneFile* lone) {
  Status status = OpenSst(options, path, lone);
  if (status.ok() || !layers::OpenFile::Resembles(options.env, path)) {
    return status;
  }
  return layers::OpenFile::Open(
      {.comparators = {options.comparator}, .env = options.env}, path,
      &lone->standalone);
}

absl::Status SummarizeLayers(const layer::Reader& reader, layer::File* file,
                             TableFileSummary* summary) {
  summary->dictionary_bytes = reader.dictionary_bytes();
  summary->header_and_trailer_bytes =
      reader.metadata_bytes() - reader.dictionary_bytes();
  summary->envelope_bytes = summary->file_bytes - reader.size();

  layer::FileSource source(&reader, file);
  absl::Status status;
  for (size_t index = 0; index < reader.header().columns; ++index) {
    const layer::Column& column = reader.column(index);
    TableFileSummary::Column& sums = summary->columns.emplace_back();
    sums.rows = column.rows;
    sums.value_index_height = column.value_index.tree.height;
    sums.row_index_height = column.row_index.tree.height;
    sums.filter_index_height = column.filter.tree.height;
    const auto add_up = [&](const layer::Index& tree, uint64_t* bytes) {
      status.Update(
          ForEachBlock(tree, &source, [&](const layer::IndexEntry& entry) {
            if (entry.type != block::BlockType::kData) {
              *bytes += entry.handle.size;
              sums.value_index_blocks += &tree == &column.value_index ? 1 : 0;
            } else if (&tree == &column.row_index) {
              sums.data_bytes += entry.handle.size;
              ++sums.data_blocks;
            }
            return absl::OkStatus();
          }));
    };
    add_up(column.value_index, &sums.value_index_bytes);
    add_up(column.row_index, &sums.row_index_bytes);
    add_up(column.filter, &sums.filter_bytes);
  }
  return status;
}

TableFormat FormatOf(const table::OpenTable& table) {
  return table.tree.has_value() ? TableFormat::kIntervalForest
                                : TableFormat::kLayerFile;
}

Status Summarize(const table::OpenTable& table, TableFileSummary* summary) {
  summary->format = FormatOf(table);
  const rocksdb::ReadOptions options;
  table::SstFile file(table.file.get(), options);
  return file.Translate(SummarizeLayers(table.reader, &file, summary));
}

Status Summarize(const layers::OpenFile& file, TableFileSummary* summary) {
  const layer::Header& header = file.reader().header();
  summary->format = TableFormat::kLayerFile;
  summary->standalone = {.name = header.name,
                         .properties = file.layout().properties,
                         .weights = file.layout().weights,
                         .comparators = file.layout().comparators,
                         .compression = block::CodecName(header.codec)};
  layers::FileReads reads(&file);
  return reads.Translate(SummarizeLayers(file.reader(), &reads, summary));
}

}  // namespace

const char* TableFormatName(TableFormat format) {
  if (format == TableFormat::kIntervalForest) {
    return table::kIntervalForestName;
  }
  return format == TableFormat::kLayerFile
             ? table::kLayerFileName
             : rocksdb::TableFactory::kBlockBasedTableName();
}

Status InspectTableFile(const rocksdb::Options& options,
                        const std::string& path, TableFileSummary* summary) {
  LoneFile lone;
  Status status = Open(options, path, &lone);
  if (!status.ok()) {
    return status;
  }
  *summary = {.file_bytes = lone.size, .properties = lone.properties};
  if (lone.standalone != nullptr) {
    return Summarize(*lone.standalone, summary);
  }
  return lone.table != nullptr ? Summarize(*lone.table, summary) : status;
}

Status CountTableRange(const rocksdb::Options& options, const std::string& path,
                       const rocksdb::Slice* begin, const rocksdb::Slice* end,
                       RangeCount* count) {
  LoneFile lone;
  Status status = OpenSst(options, path, &lone);
  if (!status.ok()) {
    return status;
  }
  if (lone.table == nullptr) {
    return Status::NotSupported(path + " is block-based, and has no counts");
  }
  if (!lone.table->schema->order_is_known()) {
    return Status::NotSupported(path + " needs the comparator " +
                                lone.properties.comparator_name);
  }
  return table::CountRange(*lone.table, begin, end, count);
}

Status VerifyTableFile(const rocksdb::Options& options, const std::string& path,
                       VerifyResult* result) {
  LoneFile lone;
  Status status = Open(options, path, &lone);
  if (!status.ok()) {
    return status;
  }
  if (lone.standalone != nullptr) {
    const layer::Reader& reader = lone.standalone->reader();
    *result = {
        .format = TableFormat::kLayerFile,
        .standalone = true,
        .entries = reader.column(reader.header().columns - 1).rows,
        .order_checked = !lone.standalone->missing_comparator().has_value()};
    return lone.standalone->Verify();
  }
  *result = {.entries = lone.properties.num_entries};
  if (lone.table == nullptr) {
    rocksdb::Options block_based;
    block_based.env = options.env;
    block_based.comparator = options.comparator;
    rocksdb::SstFileReader reader(block_based);
    status = reader.Open(path);
    return status.ok() ? reader.VerifyChecksum() : status;
  }
  result->format = FormatOf(*lone.table);
  result->order_checked = lone.table->schema->order_is_known();
  return table::VerifyEntries(*lone.table);
}

}  // namespace strata
