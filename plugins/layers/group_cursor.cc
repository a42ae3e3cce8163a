#include "plugins/layers/group_cursor.h"

#include <algorithm>
#include <utility>

#include "plugins/layers/weighted_row.h"
#include "table_format/layer/cursor.h"
#include "table_format/layer/filter_probe.h"

namespace strata::layers {
namespace {

using rocksdb::Slice;
using rocksdb::Status;

// Gets one cursor's blocks: data from the file, and the rest through the cache.
class CursorSource final : public layer::BlockSource {
 public:
  explicit CursorSource(const OpenFile* file) : file_(file), reads_(file) {}

  Status Translate(const absl::Status& status) const {
    return reads_.Translate(status);
  }

 private:
  absl::Status Load(const layer::BlockRequest& request,
                    layer::BlockRef* ref) override {
    const bool is_data = request.type == block::BlockType::kData;
    IndexCache::Shared shared;
    if (is_data) {
      ReadAhead(request);
    } else {
      shared = file_->cache().Find(request.handle.offset);
    }
    if (shared == nullptr) {
      if (request.type == block::BlockType::kRowIndex) {
        ReadThrough(request.handle);
      }
      layer::Block::Owner block;
      absl::Status status = file_->reader().ReadBlock(&reads_, request.handle,
                                                      request.type, &block);
      if (is_data || !status.ok()) {
        ref->Reset(std::move(block));
        return status;
      }
      shared = std::move(block);
      file_->cache().Insert(request.handle.offset, shared);
    }
    ref->Reset(shared.get(), {Release, new IndexCache::Shared(shared)});
    return absl::OkStatus();
  }

  static void Release(void* shared, void* /*unused*/) {
    delete static_cast<IndexCache::Shared*>(shared);
  }

  // Reads as far ahead as the scan has come, so a short one wastes little. It
  // does not pay where most of the bytes between are other columns'.
  void ReadAhead(const layer::BlockRequest& request) {
    const uint64_t offset = request.handle.offset;
    const size_t size = request.handle.size;
    if (request.access == layer::Access::kSeek) {
      scan_start_ = offset;
      scanned_ = 0;
    }
    const uint64_t distance =
        std::max(offset, scan_start_) - std::min(offset, scan_start_);
    const size_t window = std::min(scanned_, file_->readahead_bytes());
    scanned_ += size;
    scan_end_ = offset + size;
    if (window > size && distance <= 3 * scanned_ &&
        !reads_.HasRead(offset, size)) {
      const uint64_t behind = request.access == layer::Access::kBackward
                                  ? std::min(offset, window - size)
                                  : 0;
      reads_.ReadAhead(offset - behind, window);
    }
  }

  // An index block lies after the data that it lists, but is needed first. A
  // jump there upsets the kernel's own reading ahead, so where the window
  // allows, a scan reads all that lies between.
  void ReadThrough(const block::BlockHandle& index) {
    const uint64_t end = index.offset + index.size;
    if (end > scan_end_ &&
        end - scan_end_ <= std::min(scanned_, file_->readahead_bytes()) &&
        !reads_.HasRead(index.offset, index.size)) {
      reads_.ReadAhead(scan_end_, end - scan_end_);
    }
  }

  const OpenFile* file_;
  FileReads reads_;
  uint64_t scan_start_ = 0;  // The offset of the block that a seek last read,
  uint64_t scanned_ = 0;     // and the bytes of data blocks from it on.
  uint64_t scan_end_ = 0;    // Where the latest data block ends.
};

class GroupCursor final : public LayerCursor {
 public:
  // `status` is that of the cursor over column 0, or null for that cursor.
  GroupCursor(std::shared_ptr<const OpenFile> file, size_t index,
              Status* status)
      : file_(std::move(file)),
        index_(index),
        column_(file_->reader().column(index)),
        status_(status != nullptr ? *status : own_status_),
        source_(file_.get()),
        rows_(&column_, &source_) {}

  Status status() const override { return status_; }

  void SeekToFirst() override {
    rows_.First();
    Settle();
  }

  void SeekToLast() override {
    rows_.Last();
    Settle();
  }

  void Seek(const Slice& key) override {
    rows_.Seek({key.ToStringView()});
    Settle();
  }

  void SeekForPrev(const Slice& key) override {
    rows_.SeekForPrev({key.ToStringView(), 0});
    Settle();
  }

  void SeekToRow(uint64_t rank) override {
    rows_.SeekToRow(rows_.group().begin + std::min(rank, size()));
    Settle();
  }

  bool Find(const Slice& key) override {
    valid_ = false;
    if (MayContain(key)) {
      rows_.Seek({key.ToStringView()});
      // `key` may be this cursor's own, which Settle() overwrites.
      block::Buffer wanted;
      wanted.Append(key.ToStringView());
      Settle();
      valid_ = valid_ && layer::CompareKeys(column_.order, wanted.view(),
                                            key_.ToStringView()) == 0;
    }
    return valid_;
  }

  bool MayContain(const Slice& key) override {
    if (!column_.filter.exists() || !status_.ok()) {
      return true;
    }
    layer::FilterProbe probe;
    return !Check(probe.Aim(column_, rows_.group(), {key.ToStringView()},
                            key.ToStringView(), &source_)) ||
           probe.MayContain();
  }

  [[gnu::flatten]] void Next() override {
    if (valid_) {
      rows_.Next();
      Settle();
    }
  }

  [[gnu::flatten]] void Prev() override {
    if (valid_) {
      rows_.Prev();
      Settle();
    }
  }

  uint64_t size() const override { return rows_.group().size(); }
  uint64_t rank() const override {
    return valid_ ? rows_.row() - rows_.group().begin : size();
  }
  uint64_t row() const override { return rows_.row(); }

  Status ReadWeight(int64_t* weight) const override {
    Status status = CheckWeights(/*wants_list=*/false);
    return status.ok() ? DecodeWeight(value_.ToStringView()).Narrow(weight)
                       : status;
  }

  Status ReadTimes(std::span<const TimedWeight>* times) const override {
    Status status = CheckWeights(/*wants_list=*/true);
    const TimeList list(value_.ToStringView());
    for (size_t at = 0; status.ok() && list.is_wide() && at < list.size();
         ++at) {
      int64_t unused = 0;
      status = list[at].sum.Narrow(&unused);
    }
    if (status.ok()) {
      *times = {reinterpret_cast<const TimedWeight*>(value_.data()),
                list.size()};
    }
    return status;
  }

  LayerCursor* Descend() override {
    if (column_.is_last || !valid_) {
      return nullptr;
    }
    if (child_ == nullptr) {
      child_ = std::make_unique<GroupCursor>(file_, index_ + 1, &status_);
    }
    child_->rows_.Enter(rows_);
    child_->Settle();
    return child_.get();
  }

 private:
  void Settle() {
    valid_ = rows_.Valid() && status_.ok();
    if (valid_) [[likely]] {
      key_buffer_.Clear();
      rows_.AppendKey(&key_buffer_);
      key_ = key_buffer_.view();
      value_ = rows_.value();
    } else if (!rows_.status().ok()) {
      Check(rows_.status());
    }
  }

  [[gnu::noinline]] bool Check(const absl::Status& status) {
    if (!status.ok() && status_.ok()) {
      status_ = source_.Translate(status);
    }
    return status.ok();
  }

  Status CheckWeights(bool wants_list) const {
    const LayerWeights weights = file_->layout().weights;
    if (!valid_ || !column_.is_last || weights == LayerWeights::kNone ||
        (weights == LayerWeights::kTimeList) != wants_list) {
      return Status::InvalidArgument(
          wants_list ? "the cursor is not on a row with a list of times"
                     : "the cursor is not on a row with a weight");
    }
    const char* fault =
        WeightedRowFault(weights, /*in_last_column=*/true, key_.ToStringView(),
                         value_.ToStringView());
    if (reinterpret_cast<uintptr_t>(value_.data()) % alignof(TimedWeight) !=
        0) {
      fault = "a weight is not aligned";
    }
    return fault == nullptr
               ? Status::OK()
               : source_.Translate(block::Damaged(rows_.block_offset(), fault));
  }

  std::shared_ptr<const OpenFile> file_;
  size_t index_;
  const layer::Column& column_;
  Status own_status_;
  Status& status_;
  CursorSource source_;
  layer::Cursor rows_;
  block::Buffer key_buffer_;
  std::unique_ptr<GroupCursor> child_;
};

}  // namespace

std::unique_ptr<LayerCursor> NewGroupCursor(
    std::shared_ptr<const OpenFile> file) {
  return std::make_unique<GroupCursor>(std::move(file), 0, nullptr);
}

}  // namespace strata::layers
