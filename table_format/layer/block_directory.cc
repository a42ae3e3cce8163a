#include "table_format/layer/block_directory.h"

namespace strata::layer {

void EvictionClock::CountEviction() {
  const uint64_t listed = listed_.fetch_sub(1, std::memory_order_relaxed);
  if (evicted_in_epoch_.fetch_add(1, std::memory_order_relaxed) >=
      listed / 64) {
    evicted_in_epoch_.store(0, std::memory_order_relaxed);
    epoch_.fetch_add(1, std::memory_order_relaxed);
  }
}

// Zero for an address that needs more than 48 bits; it then goes unlisted.
uint64_t BlockDirectory::WordOf(const Block* block) {
  const uint64_t word = uint64_t{reinterpret_cast<uintptr_t>(block)} << 16;
  return BlockIn(word) == block ? word : 0;
}

void BlockDirectory::ListResident(uint64_t number, const Block* block) {
  if (number < slots_.size() && WordOf(block) != 0) {
    slots_[number].store(WordOf(block) | kResident, std::memory_order_relaxed);
  }
}

void BlockDirectory::ListCached(uint64_t number, const Block* block) {
  if (number >= slots_.size() || WordOf(block) == 0) {
    return;
  }
  std::atomic<uint64_t>* const slot = &slots_[number];
  std::atomic<uint64_t>* unlisted = nullptr;
  if (!block->slot_.compare_exchange_strong(unlisted, slot)) {
    return;
  }
  uint64_t word = slot->load();
  if (!HasBlock(word) && slot->compare_exchange_strong(word, WordOf(block))) {
    // The block may outlive the open file, and needs its slot to the end.
    block->directory_ = shared_from_this();
    clock_->CountListing();
  } else {
    block->slot_.store(nullptr);
  }
}

bool BlockDirectory::NoteScanned(const block::BlockHandle& handle,
                                 uint64_t capacity) {
  if (handle.number >= slots_.size()) {
    return false;
  }
  const uint64_t now = (clock_->CountPassed(handle.size) << 16) | kPassedBy;
  std::atomic<uint64_t>& slot = slots_[handle.number];
  uint64_t before = slot.load(std::memory_order_relaxed);
  return !HasBlock(before) && slot.compare_exchange_strong(before, now) &&
         before != 0 && (now - before) >> 16 <= capacity;
}

void BlockDirectory::Evict(const Block* block) {
  __builtin_prefetch(block, /*rw=*/1);
  std::atomic<uint64_t>* const slot = block->slot_.load();
  if (slot == nullptr) {
    Block::Deleter()(block);
    return;
  }
  block->directory_->clock_->CountEviction();
  const uint64_t word = slot->fetch_or(kEvicted, std::memory_order_acq_rel);
  if ((word & kFlagsAndReaders) == 0) {
    Free(slot, word);
  }
}

void BlockDirectory::LetGo(void* slot, void* /*unused*/) {
  auto* const word_at = static_cast<std::atomic<uint64_t>*>(slot);
  const uint64_t word = word_at->fetch_sub(1, std::memory_order_acq_rel);
  if ((word & kFlagsAndReaders) == kEvicted + 1) {
    Free(word_at, word);
  }
}

void BlockDirectory::Free(std::atomic<uint64_t>* slot, uint64_t word) {
  slot->store(0, std::memory_order_release);
  Block::Deleter()(BlockIn(word));
}

}  // namespace strata::layer
