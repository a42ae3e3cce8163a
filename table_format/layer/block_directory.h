// Finds a file's blocks in memory by number, without asking the cache.
//
// A hit in a shared cache costs a hash, two locks and several cache misses:
// more than the rest of a Get. So each open file has a word for each block,
//
//   bits 16 to 63: the block's address    15: resident    14: evicted
//   bits 0 to 13: how many readers hold it
//
// A resident block belongs to the directory, and readers are not counted. Any
// other belongs to the cache, which is charged for it and evicts it when it
// likes; the block is then freed by the last reader to let go. With both flags,
// there is no block, and the high bits say when a scan last passed it by.

#ifndef STRATA_TABLE_FORMAT_LAYER_BLOCK_DIRECTORY_H_
#define STRATA_TABLE_FORMAT_LAYER_BLOCK_DIRECTORY_H_

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "table_format/layer/block.h"

namespace strata::layer {

// The cache does not see hits in a directory, but it must learn which blocks
// are in use before it comes to evict them. So the directories that share a
// cache count epochs: one ends whenever a 64th of their blocks have been
// evicted, and a block's first hit in each epoch is reported to the cache.
// While nothing is evicted, nothing needs reporting.
class EvictionClock {
 public:
  uint32_t epoch() const { return epoch_.load(std::memory_order_relaxed); }

  void CountListing() { listed_.fetch_add(1, std::memory_order_relaxed); }
  void CountEviction();

  // Adds to the bytes that scans have kept out of the cache; returns the sum.
  uint64_t CountPassed(uint64_t bytes) {
    return passed_.fetch_add(bytes, std::memory_order_relaxed) + bytes;
  }

 private:
  alignas(64) std::atomic<uint32_t> epoch_ = 1;
  alignas(64) std::atomic<uint64_t> listed_ = 0;
  std::atomic<uint64_t> evicted_in_epoch_ = 0;
  std::atomic<uint64_t> passed_ = 0;
};

// Safe for any number of threads, except where noted.
class BlockDirectory : public std::enable_shared_from_this<BlockDirectory> {
 public:
  BlockDirectory(size_t blocks, std::shared_ptr<EvictionClock> clock)
      : slots_(blocks), clock_(std::move(clock)) {}

  // Lists a block that the caller keeps for as long as it calls Find().
  // REQUIRES: no other thread uses the directory yet.
  void ListResident(uint64_t number, const Block* block);

  // Lists a block of the cache, unless it or its number is listed already.
  // REQUIRES: the caller keeps the cache from evicting it meanwhile.
  void ListCached(uint64_t number, const Block* block);

  // The cache must call this in place of deleting a block, listed or not.
  static void Evict(const Block* block);

  const Block* FindResident(uint64_t number) const {
    if (number >= slots_.size()) {
      return nullptr;
    }
    const uint64_t word = slots_[number].load(std::memory_order_relaxed);
    return (word & kFlagsAndReaders) == kResident ? BlockIn(word) : nullptr;
  }

  // Points `ref` to a block of the cache, if it is listed.
  bool FindCached(uint64_t number, BlockRef* ref) {
    if (number >= slots_.size()) {
      return false;
    }
    std::atomic<uint64_t>& slot = slots_[number];
    uint64_t word = slot.load(std::memory_order_relaxed);
    do {
      if (word == 0 || (word & kFlagsAndReaders) >= kMostReaders) {
        return false;
      }
      Block::Prefetch(BlockIn(word));
    } while (!slot.compare_exchange_weak(
        word, word + 1, std::memory_order_acquire, std::memory_order_relaxed));
    ref->Reset(BlockIn(word), {LetGo, &slot, nullptr});
    return true;
  }

  // Whether the caller should tell the cache of this hit; see EvictionClock.
  bool ShouldReportHit(const Block* block) const {
    const uint32_t epoch = clock_->epoch();
    if (block->epoch_.load(std::memory_order_relaxed) == epoch) {
      return false;
    }
    block->epoch_.store(epoch, std::memory_order_relaxed);
    return true;
  }

  // Starts fetching the block from memory. Returns false if it is not listed.
  bool Prefetch(uint64_t number) const {
    const uint64_t word = number < slots_.size()
                              ? slots_[number].load(std::memory_order_relaxed)
                              : 0;
    if (HasBlock(word)) {
      Block::Prefetch(BlockIn(word));
    }
    return HasBlock(word);
  }

  // Notes that a long scan has read this block from the file. Returns whether
  // one also did within the last `capacity` bytes of such reads: whether a
  // cache of that size would have gained by keeping it.
  bool NoteScanned(const block::BlockHandle& handle, uint64_t capacity);

  size_t memory_usage() const { return sizeof(*this) + 8 * slots_.size(); }

 private:
  static constexpr uint64_t kResident = 1 << 15;
  static constexpr uint64_t kEvicted = 1 << 14;
  static constexpr uint64_t kPassedBy = kResident | kEvicted;
  static constexpr uint64_t kMostReaders = kEvicted - 1;
  static constexpr uint64_t kFlagsAndReaders = 0xFFFF;

  static bool HasBlock(uint64_t word) {
    return word != 0 && (word & kPassedBy) != kPassedBy;
  }
  static const Block* BlockIn(uint64_t word) {
    // NOLINTNEXTLINE(performance-no-int-to-ptr): it shares the atomic word.
    return reinterpret_cast<const Block*>(word >> 16);
  }
  static uint64_t WordOf(const Block* block);
  static void LetGo(void* slot, void* /*unused*/);
  static void Free(std::atomic<uint64_t>* slot, uint64_t word);

  std::vector<std::atomic<uint64_t>> slots_;
  std::shared_ptr<EvictionClock> clock_;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_BLOCK_DIRECTORY_H_
