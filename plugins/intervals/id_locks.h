#ifndef STRATA_PLUGINS_INTERVALS_ID_LOCKS_H_
#define STRATA_PLUGINS_INTERVALS_ID_LOCKS_H_

#include <algorithm>
#include <bitset>
#include <condition_variable>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <vector>

namespace strata::intervals {

// Holds some ids against all other threads, until it is destroyed.
//
// The process has one table of locks, because two indexes may be attached to
// one column family, and one batch may write to several. Ids share its slots,
// which are taken in order, so there is no deadlock.
class IdLocks {
 public:
  explicit IdLocks(const std::vector<uint64_t>& ids) {
    slots_.reserve(ids.size());
    for (const uint64_t id : ids) {
      slots_.push_back(id * 0x9E3779B97F4A7C15 >> (64 - kSlotBits));
    }
    std::ranges::sort(slots_);
    slots_.erase(std::unique(slots_.begin(), slots_.end()), slots_.end());
    std::unique_lock lock(table_.mutex);
    for (const uint16_t slot : slots_) {
      table_.released.wait(lock, [&] { return !table_.held[slot]; });
      table_.held[slot] = true;
    }
  }

  IdLocks(const IdLocks&) = delete;
  IdLocks& operator=(const IdLocks&) = delete;

  ~IdLocks() {
    const std::lock_guard lock(table_.mutex);
    for (const uint16_t slot : slots_) {
      table_.held[slot] = false;
    }
    table_.released.notify_all();
  }

 private:
  static constexpr size_t kSlotBits = 16;

  struct Table {
    std::mutex mutex;
    std::condition_variable released;
    std::bitset<size_t{1} << kSlotBits> held;
  };

  static Table& TheTable() {
    static auto* const kTable = new Table;
    return *kTable;
  }

  Table& table_ = TheTable();
  std::vector<uint16_t> slots_;
};

}  // namespace strata::intervals

#endif  // STRATA_PLUGINS_INTERVALS_ID_LOCKS_H_
