#ifndef STRATA_TESTS_SUPPORT_FAULTY_FILE_SYSTEM_H_
#define STRATA_TESTS_SUPPORT_FAULTY_FILE_SYSTEM_H_

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <thread>

#include "rocksdb/env.h"
#include "rocksdb/file_system.h"

namespace strata::test {

// The real file system, which counts the reads and writes of SSTs, fails the
// one that it is told to, and can show what a power cut would leave.
class FaultyFileSystem final : public rocksdb::FileSystemWrapper {
 public:
  FaultyFileSystem() : FileSystemWrapper(rocksdb::FileSystem::Default()) {}
  const char* Name() const override { return "FaultyFileSystem"; }

  // Lets `operations` reads, writes and syncs of SSTs pass, and fails the next.
  void FailAfter(int64_t operations, const rocksdb::IOStatus& failure);

  // From now on, what other threads do passes uncounted: a compaction that
  // RocksDB starts by itself cannot take a failure that is meant for a call.
  void SpareOtherThreads() { only_thread_ = std::this_thread::get_id(); }

  // Cancels FailAfter(), and returns whether the failure has happened.
  bool Disarm() { return countdown_.exchange(INT64_MAX) < 0; }

  // Copies a directory, but of each file only what has been synced.
  void CopySynced(const std::string& from, const std::string& to);

  rocksdb::IOStatus NewRandomAccessFile(
      const std::string& name, const rocksdb::FileOptions& options,
      std::unique_ptr<rocksdb::FSRandomAccessFile>* file,
      rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus NewWritableFile(
      const std::string& name, const rocksdb::FileOptions& options,
      std::unique_ptr<rocksdb::FSWritableFile>* file,
      rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus RenameFile(const std::string& from, const std::string& to,
                               const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;
  rocksdb::IOStatus DeleteFile(const std::string& name,
                               const rocksdb::IOOptions& options,
                               rocksdb::IODebugContext* debug) override;

  // A call of MultiRead is one read.
  std::atomic<uint64_t> reads = 0;
  std::atomic<uint64_t> bytes_read = 0;
  std::atomic<int64_t> latest_timeout_micros = 0;

 private:
  class Reader;
  class Writer;

  rocksdb::IOStatus Pass();

  std::atomic<int64_t> countdown_ = INT64_MAX;
  std::atomic<std::thread::id> only_thread_{};
  std::mutex mutex_;
  rocksdb::IOStatus failure_;
  std::map<std::string, uint64_t> synced_sizes_;  // Of the files written here.
};

// For Options. It also skips RocksDB's second of sleep after each failure.
class FaultyEnv final : public rocksdb::EnvWrapper {
 public:
  FaultyEnv() : EnvWrapper(rocksdb::Env::Default()) { file_system_ = files; }
  void SleepForMicroseconds(int /*micros*/) override {}

  const std::shared_ptr<FaultyFileSystem> files =
      std::make_shared<FaultyFileSystem>();
};

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_FAULTY_FILE_SYSTEM_H_
