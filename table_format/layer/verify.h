#ifndef STRATA_TABLE_FORMAT_LAYER_VERIFY_H_
#define STRATA_TABLE_FORMAT_LAYER_VERIFY_H_

#include <array>

#include "absl/status/status.h"
#include "table_format/layer/filter_block.h"
#include "table_format/layer/reader.h"

namespace strata::layer {

// Checks each block's checksum, in one pass from the file's start to its end.
absl::Status VerifyFrames(const Reader& reader, File* file);

// Reads every block, and checks its checksum and form, that each tree covers
// its column, and that the blocks account for the whole file.
absl::Status VerifyBlocks(const Reader& reader, File* file);

struct RowChecks {
  // False if the reader's columns do not have the order they were written in.
  bool order_is_known = true;

  // As given to the writer; fewer names are fine.
  std::array<const FilterNames*, kMostColumns> filter_names{};
};

// Reads every row, and checks that the groups tile their columns, that rows are
// in order, and that the value indexes and filters lead to them.
absl::Status VerifyRows(const Reader& reader, File* file,
                        const RowChecks& checks);

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_VERIFY_H_
