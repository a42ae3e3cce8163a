#include "plugins/table/table_source.h"

#include <algorithm>
#include <utility>

#include "db/pinned_iterators_manager.h"

namespace strata::table {

using layer::Access;
using layer::BlockRef;
using layer::BlockRequest;

absl::Status TableSource::Load(const BlockRequest& request, BlockRef* ref) {
  const bool is_data = request.type == block::BlockType::kData;
  if (pinning_manager_ != nullptr && pinning_manager_->PinningEnabled() && is_data) {
    if (const BlockRef::Release left = ref->Disown(); left.function != nullptr) {
      pinning_manager_->RegisterCleanup(left.function, left.first, left.second);
    }
  }
  if (request.access == Access::kSeek && is_data && request.last_column) {
    scanned_bytes_ = 0;
  }
  // With pin_data any number of blocks may be held, so the cache must know.
  layer::BlockDirectory& directory = *table_.directory;
  if (options_.pin_data || !directory.FindCached(request.handle.number, ref)) {
    return LoadUnlisted(request, ref);
  }
  if (request.access != Access::kSeek) {
    directory.Prefetch(request.handle.number +
                       (request.access == Access::kForward ? 1 : -1));
  }
  if (table_.counters.enabled()) {
    table_.counters.CacheHit(*ref->get());
  }
  if (directory.ShouldReportHit(ref->get())) {
    table_.cache->Touch(request.handle);
  }
  return absl::OkStatus();
}

absl::Status TableSource::LoadUnlisted(const BlockRequest& request, BlockRef* ref) {
  const std::optional<BlockCache>& cache = table_.cache;
  if (cache.has_value()) {
    if (cache->Lookup(request, ref)) {
      table_.counters.CacheHit(*ref->get());
      return absl::OkStatus();
    }
    table_.counters.CacheMiss(request.type);
  }
  if (options_.read_tier == rocksdb::kBlockCacheTier) {
    return file_.Fail(rocksdb::Status::Incomplete("no blocking io"));
  }
  const bool is_data = request.type == block::BlockType::kData;
  if (is_data && request.last_column) {
    ReadAhead(request);
  }
  bool caches = cache.has_value() && (options_.fill_cache || !is_data);
  layer::Block::Owner block;
  absl::Status status =
      table_.reader.ReadBlock(&file_, request.handle, request.type, &block,
                              caches ? cache->allocator() : layer::Allocator());
  // Checking costs little, and keeps damage out of the cache, so it is always
  // done. A caller who asked for no checks still gets what can be read.
  if (absl::IsDataLoss(status) && !options_.verify_checksums && is_data) {
    caches = false;
    status = table_.reader.ReadBlock(&file_, request.handle, request.type, &block, {},
                                     /*verify_checksum=*/false);
  }
  if (!status.ok()) {
    return status;
  }
  table_.counters.BlockRead(*block, request.handle.size);
  if (!caches) {
    ref->Reset(std::move(block));
    return status;
  }
  const rocksdb::Status inserted = cache->Insert(request, std::move(block), ref);
  return inserted.ok() ? status : file_.Fail(inserted);
}

// A scan reads ahead by as much as it has read so far, so a short one wastes
// little. The other columns' blocks lie among these, and come along.
void TableSource::ReadAhead(const BlockRequest& request) {
  const block::BlockHandle& handle = request.handle;
  const size_t size = fixed_readahead_ != 0
                          ? fixed_readahead_
                          : std::min(scanned_bytes_, table_.max_auto_readahead);
  scanned_bytes_ += handle.size;
  if (size < 2 * size_t{handle.size} || table_.is_mapped || file_.HasRead(handle) ||
      !table_.reader.Contains(handle)) {
    return;
  }
  if (request.access == Access::kBackward) {
    const uint64_t end = handle.offset + handle.size;
    const uint64_t length = std::min<uint64_t>(size, end);
    file_.ReadAhead(end - length, length);
  } else {
    file_.ReadAhead(handle.offset,
                    std::min<uint64_t>(size, table_.reader.size() - handle.offset));
  }
}

void TableSource::ReadTogether(std::span<block::BlockHandle> blocks) {
  if (blocks.size() < 2 || options_.read_tier == rocksdb::kBlockCacheTier ||
      table_.is_mapped) {
    return;
  }
  std::ranges::sort(blocks, {}, &block::BlockHandle::offset);
  size_t wanted = 0;
  uint64_t end = 0;
  for (const block::BlockHandle& handle : blocks) {
    if (handle.offset < end || !table_.reader.Contains(handle)) {
      continue;
    }
    end = handle.offset + handle.size;
    if (BlockRef cached;
        !table_.cache.has_value() || !table_.cache->Lookup({handle}, &cached)) {
      blocks[wanted++] = handle;
    }
  }
  if (wanted != 0) {
    file_.ReadTogether(blocks.first(wanted));
  }
}

}  // namespace strata::table
