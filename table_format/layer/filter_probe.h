#ifndef STRATA_TABLE_FORMAT_LAYER_FILTER_PROBE_H_
#define STRATA_TABLE_FORMAT_LAYER_FILTER_PROBE_H_

#include <cstdint>
#include <string_view>

#include "absl/status/status.h"
#include "table_format/layer/block.h"
#include "table_format/layer/block_source.h"
#include "table_format/layer/index_position.h"
#include "table_format/layer/reader.h"
#include "table_format/layer/ribbon_filter.h"

namespace strata::layer {

// One test of a column's filter, in two steps so that several can overlap.
class FilterProbe {
 public:
  // Prepares to ask whether either row of `group` that is next to `target` has
  // the filter name `name`. REQUIRES: column.filter.exists()
  absl::Status Aim(const Column& column, const RowRange& group,
                   const Target& target, std::string_view name,
                   BlockSource* source) {
    hash_ = FilterHash(name, group.begin);
    IndexPosition position;
    absl::Status status =
        position.Seek(column.filter, column.order, group, target, source);
    if (!status.ok()) {
      return status;
    }
    constexpr block::BlockType kType = block::BlockType::kFilter;
    if (const Block* const resident =
            source->Resident(position.number(), kType, position.rows())) {
      block_.Reset(resident, {});
      return status;
    }
    return source->Fetch({position.handle(), kType}, position.rows(), &block_);
  }

  // These require that Aim() succeeded.
  uint64_t hash() const { return hash_; }
  void Prefetch(bool likely_to_pass) const {
    block_->filter().Prefetch(hash_, likely_to_pass);
  }
  bool MayContain() const { return block_->filter().MayContain(hash_); }

 private:
  BlockRef block_;
  uint64_t hash_ = 0;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_FILTER_PROBE_H_
