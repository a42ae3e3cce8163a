#include "plugins/table/size_estimates.h"

#include <optional>

#include "plugins/table/table_source.h"
#include "table_format/layer/cursor.h"
#include "table_format/layer/index_position.h"

namespace strata::table {
namespace {

// The row of the last column where the first key from `user_key` on begins.
// REQUIRES: the file has two columns or three.
std::optional<uint64_t> FirstVersionFrom(const OpenTable& table,
                                         std::string_view user_key,
                                         TableSource* source) {
  const KeySchema& schema = *table.schema;
  layer::Cursor start(&table.reader.column(0), source);
  start.Seek({schema.Part(0, user_key)});
  if (!start.Valid()) {
    return std::nullopt;
  }
  if (schema.columns() == 2) {
    return start.children().begin;
  }
  block::Buffer key;
  start.AppendKey(&key);
  const bool matches = key.view() == schema.Part(0, user_key);
  layer::Cursor rest(&table.reader.column(1), source);
  rest.Enter(start);
  rest.Seek({matches ? schema.Part(1, user_key) : ""});
  if (rest.Valid()) {
    return rest.children().begin;
  }
  rest.Last();
  return rest.Valid() ? std::optional(rest.children().end) : std::nullopt;
}

}  // namespace

uint64_t EstimateOffset(const OpenTable& table, const layer::Target& target) {
  const rocksdb::ReadOptions options(/*cksum=*/true, /*cache=*/false);
  TableSource source(table, options);
  const layer::Column& last = table.reader.column(table.schema->columns() - 1);
  if (last.rows == 0) {
    return 0;
  }
  layer::IndexPosition position;
  if (table.schema->columns() == 1) {
    if (!position
             .Seek(last.value_index, last.order, {0, last.rows}, target,
                   &source)
             .ok()) {
      return table.file_size;
    }
    // Only the last block's separator, the file's last key, can be before it.
    block::Buffer separator;
    position.AppendSeparator(&separator);
    if (layer::CompareKeys(last.order, separator.view(), target.key) < 0) {
      return table.file_size;
    }
  } else if (const std::optional<uint64_t> row =
                 FirstVersionFrom(table, target.key, &source);
             !row.has_value() || *row >= last.rows ||
             !position.SeekToRow(last.value_index, *row, &source).ok()) {
    return table.file_size;
  }
  return position.rows().begin == 0 ? 0 : position.handle().offset;
}

rocksdb::Status DivideByKeys(
    const OpenTable& table, const rocksdb::ReadOptions& options,
    const std::function<void(std::string_view, uint64_t)>& add_range) {
  constexpr uint64_t kRanges = 128;
  const layer::Column& column = table.reader.column(0);
  const uint64_t spacing = table.reader.size() / kRanges;
  TableSource source(table, options);
  uint64_t range_begin = 0;
  block::Buffer key;
  return source.Translate(ForEachBlock(
      column.value_index, &source, [&](const layer::IndexEntry& entry) {
        const uint64_t end = entry.handle.offset + entry.handle.size;
        if (entry.type == block::BlockType::kData &&
            (end >= range_begin + spacing || entry.rows.end == column.rows)) {
          key.Clear();
          entry.parent->AppendKey(entry.at, &key);
          add_range(key.view(), end - range_begin);
          range_begin = end;
        }
        return absl::OkStatus();
      }));
}

}  // namespace strata::table
