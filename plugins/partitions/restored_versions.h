// Remembers which version a rewind has put in place of an abandoned head, so
// that a key that is read often costs one search of the history, not one a
// read.

#ifndef STRATA_PLUGINS_PARTITIONS_RESTORED_VERSIONS_H_
#define STRATA_PLUGINS_PARTITIONS_RESTORED_VERSIONS_H_

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "plugins/partitions/lineage.h"

namespace strata::partitions {

// Safe for any number of threads. No entry ever goes stale: the head's stamp
// names its key, and all that a branch sees before it was settled at its fork.
class RestoredVersions {
 public:
  struct Question {
    const Branch* branch = nullptr;  // Later than the head's.
    uint16_t partition = 0;
    Stamp head;

    bool operator==(const Question&) const = default;
  };

  // `bytes` gets a copy of the history's entry. REQUIRES: it pins nothing.
  bool Find(const Question& question, rocksdb::PinnableSlice* bytes) const {
    const std::lock_guard lock(mutex_);
    if (slots_.empty()) {
      return false;
    }
    const Slot& slot = slots_[SlotOf(question)];
    if (slot.question == question) {
      bytes->PinSelf(slot.entry);
    }
    return slot.question == question;
  }

  void Add(const Question& question, std::string_view entry) {
    if (entry.size() <= kLongestEntry) {
      const std::lock_guard lock(mutex_);
      slots_.resize(size_t{1} << kSlotBits);
      Slot& slot = slots_[SlotOf(question)];
      slot.question = question;
      slot.entry = entry;
    }
  }

 private:
  static constexpr int kSlotBits = 11;
  static constexpr size_t kLongestEntry = 2048;

  struct Slot {
    Question question;
    std::string entry;
  };

  // Fibonacci hashing, which spreads runs of numbers evenly.
  static size_t SlotOf(const Question& question) {
    const uint64_t name =
        question.head.sequence + (uint64_t{question.partition} << 32);
    return name * 0x9E3779B97F4A7C15 >> (64 - kSlotBits);
  }

  mutable std::mutex mutex_;
  std::vector<Slot> slots_;
};

}  // namespace strata::partitions

#endif  // STRATA_PLUGINS_PARTITIONS_RESTORED_VERSIONS_H_
