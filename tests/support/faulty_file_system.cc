#include "tests/support/faulty_file_system.h"

#include <filesystem>
#include <utility>

#include "tests/support/database.h"

namespace strata::test {

using rocksdb::IODebugContext;
using rocksdb::IOOptions;
using rocksdb::IOStatus;
using rocksdb::Slice;

class FaultyFileSystem::Reader final
    : public rocksdb::FSRandomAccessFileOwnerWrapper {
 public:
  Reader(std::unique_ptr<FSRandomAccessFile> file, FaultyFileSystem* owner)
      : FSRandomAccessFileOwnerWrapper(std::move(file)), owner_(owner) {}

  IOStatus Read(uint64_t offset, size_t size, const IOOptions& options,
                Slice* result, char* scratch,
                IODebugContext* debug) const override {
    Count(options);
    return ReadOne(offset, size, options, result, scratch, debug);
  }

  IOStatus MultiRead(rocksdb::FSReadRequest* requests, size_t count,
                     const IOOptions& options, IODebugContext* debug) override {
    Count(options);
    for (rocksdb::FSReadRequest* request = requests; request < requests + count;
         ++request) {
      request->status = ReadOne(request->offset, request->len, options,
                                &request->result, request->scratch, debug);
    }
    return IOStatus::OK();
  }

 private:
  void Count(const IOOptions& options) const {
    ++owner_->reads;
    owner_->latest_timeout_micros = options.timeout.count();
  }

  IOStatus ReadOne(uint64_t offset, size_t size, const IOOptions& options,
                   Slice* result, char* scratch, IODebugContext* debug) const {
    owner_->bytes_read += size;
    const IOStatus status = owner_->Pass();
    return status.ok()
               ? target()->Read(offset, size, options, result, scratch, debug)
               : status;
  }

  FaultyFileSystem* owner_;
};

class FaultyFileSystem::Writer final
    : public rocksdb::FSWritableFileOwnerWrapper {
 public:
  Writer(std::unique_ptr<FSWritableFile> file, std::string name,
         FaultyFileSystem* owner)
      : FSWritableFileOwnerWrapper(std::move(file)),
        name_(std::move(name)),
        owner_(owner) {}

  using FSWritableFileOwnerWrapper::Append;
  IOStatus Append(const Slice& data, const IOOptions& options,
                  IODebugContext* debug) override {
    IOStatus status = Pass();
    // A failed write may still have written some of its bytes.
    const Slice written(data.data(),
                        status.ok() ? data.size() : data.size() / 2);
    size_ += written.size();
    const IOStatus real = target()->Append(written, options, debug);
    return status.ok() ? real : status;
  }

  // Only CopySynced() cares what is durable, so the disk is spared.
  IOStatus Sync(const IOOptions& /*options*/,
                IODebugContext* /*debug*/) override {
    IOStatus status = Pass();
    if (status.ok()) {
      const std::lock_guard lock(owner_->mutex_);
      owner_->synced_sizes_[name_] = size_;
    }
    return status;
  }
  IOStatus Fsync(const IOOptions& options, IODebugContext* debug) override {
    return Sync(options, debug);
  }

 private:
  IOStatus Pass() {
    return name_.ends_with(".sst") ? owner_->Pass() : IOStatus::OK();
  }

  std::string name_;
  FaultyFileSystem* owner_;
  std::atomic<uint64_t> size_ = 0;
};

void FaultyFileSystem::FailAfter(int64_t operations, const IOStatus& failure) {
  const std::lock_guard lock(mutex_);
  failure_ = failure;
  countdown_ = operations;
}

IOStatus FaultyFileSystem::Pass() {
  const std::thread::id only = only_thread_;
  if ((only != std::thread::id() && only != std::this_thread::get_id()) ||
      countdown_-- != 0) {
    return IOStatus::OK();
  }
  const std::lock_guard lock(mutex_);
  return failure_;
}

void FaultyFileSystem::CopySynced(const std::string& from,
                                  const std::string& to) {
  const std::lock_guard lock(mutex_);
  std::filesystem::create_directory(to);
  for (auto& [name, bytes] : FilesIn(from)) {
    if (const auto synced =
            synced_sizes_.find(std::filesystem::path(from) / name);
        synced != synced_sizes_.end()) {
      bytes.resize(synced->second);
    }
    WriteFile(std::filesystem::path(to) / name, bytes);
  }
}

IOStatus FaultyFileSystem::NewRandomAccessFile(
    const std::string& name, const rocksdb::FileOptions& options,
    std::unique_ptr<rocksdb::FSRandomAccessFile>* file, IODebugContext* debug) {
  IOStatus status = target()->NewRandomAccessFile(name, options, file, debug);
  if (status.ok() && name.ends_with(".sst")) {
    *file = std::make_unique<Reader>(std::move(*file), this);
  }
  return status;
}

IOStatus FaultyFileSystem::NewWritableFile(
    const std::string& name, const rocksdb::FileOptions& options,
    std::unique_ptr<rocksdb::FSWritableFile>* file, IODebugContext* debug) {
  const std::lock_guard lock(mutex_);
  IOStatus status = target()->NewWritableFile(name, options, file, debug);
  if (status.ok()) {
    synced_sizes_[name] = 0;
    *file = std::make_unique<Writer>(std::move(*file), name, this);
  }
  return status;
}

IOStatus FaultyFileSystem::RenameFile(const std::string& from,
                                      const std::string& to,
                                      const IOOptions& options,
                                      IODebugContext* debug) {
  const std::lock_guard lock(mutex_);
  synced_sizes_.erase(to);
  if (auto entry = synced_sizes_.extract(from)) {
    synced_sizes_[to] = entry.mapped();
  }
  return target()->RenameFile(from, to, options, debug);
}

IOStatus FaultyFileSystem::DeleteFile(const std::string& name,
                                      const IOOptions& options,
                                      IODebugContext* debug) {
  const std::lock_guard lock(mutex_);
  return target()->DeleteFile(name, options, debug);
}

}  // namespace strata::test
