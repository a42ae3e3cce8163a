// ListTableFiles, from the manifest alone. Opening the database, even to read,
// would need its comparators and fail at the first damaged file.

#include <map>
#include <memory>
#include <string>
#include <vector>

#include "db/log_reader.h"
#include "db/version_edit.h"
#include "file/filename.h"
#include "file/sequence_file_reader.h"
#include "strata/maintenance.h"

namespace strata {
namespace {

using rocksdb::Status;

class FirstCorruption final : public rocksdb::log::Reader::Reporter {
 public:
  void Corruption(size_t /*bytes*/, const Status& corruption) override {
    if (status.ok()) {
      status = corruption;
    }
  }
  Status status;
};

Status FindManifest(rocksdb::Env* env, const std::string& path,
                    std::string* manifest) {
  const std::string current = rocksdb::CurrentFileName(path);
  if (env->FileExists(current).IsNotFound()) {
    return Status::InvalidArgument(
        path + " is not a database: it has no CURRENT file");
  }
  std::string name;
  Status status = rocksdb::ReadFileToString(env, current, &name);
  *manifest = path + "/" + name.substr(0, name.find('\n'));
  return status;
}

}  // namespace

Status ListTableFiles(const std::string& path,
                      std::vector<LiveTableFile>* files) {
  rocksdb::Env* const env = rocksdb::Env::Default();
  std::string manifest;
  Status status = FindManifest(env, path, &manifest);
  std::unique_ptr<rocksdb::SequentialFileReader> file;
  if (status.ok()) {
    status = rocksdb::SequentialFileReader::Create(
        env->GetFileSystem(), manifest, {}, &file, nullptr, nullptr);
  }
  if (!status.ok()) {
    return status;
  }
  FirstCorruption damage;
  rocksdb::log::Reader log(nullptr, std::move(file), &damage, /*checksum=*/true,
                           0);
  std::map<uint32_t, std::map<uint64_t, uint64_t>>
      sizes;  // By family and number.
  rocksdb::Slice record;
  std::string scratch;
  while (log.ReadRecord(&record, &scratch) && damage.status.ok()) {
    rocksdb::VersionEdit edit;
    damage.status = edit.DecodeFrom(record);
    std::map<uint64_t, uint64_t>& family = sizes[edit.GetColumnFamily()];
    for (const auto& [level, number] : edit.GetDeletedFiles()) {
      family.erase(number);
    }
    for (const auto& [level, added] : edit.GetNewFiles()) {
      family[added.fd.GetNumber()] = added.fd.GetFileSize();
    }
    if (edit.IsColumnFamilyDrop()) {
      family.clear();
    }
  }
  if (!damage.status.ok()) {
    return Status::Corruption(
        manifest + " near offset " + std::to_string(log.LastRecordOffset()),
        damage.status.ToString());
  }
  files->clear();
  for (const auto& [id, family] : sizes) {
    for (const auto& [number, size] : family) {
      files->push_back({rocksdb::MakeTableFileName(path, number), size});
    }
  }
  return status;
}

}  // namespace strata
