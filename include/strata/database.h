// A database together with the handles of its column families.
//
//   std::unique_ptr<strata::DatabaseHandle> database;
//   rocksdb::Status status = strata::DatabaseHandle::Open({}, path, &database);
//
//   rocksdb::ColumnFamilyHandle* family = nullptr;
//   status = database->FindOrCreate("boxes", family_options, &family);
//   status = database->db()->Put({}, family, key, value);
//
// Strata's stores and commands open their databases through this.

#ifndef STRATA_DATABASE_H_
#define STRATA_DATABASE_H_

#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "rocksdb/db.h"
#include "rocksdb/options.h"
#include "rocksdb/status.h"

namespace strata {

struct DatabaseOptions {
  // Opens the database as it is now, even if another process has it open, and
  // neither creates nor changes anything. It never sees later writes. Families
  // whose options cannot be loaded are left out. Without this, the database is
  // created if it is missing.
  bool read_only = false;

  // By default, those in the database's OPTIONS file, or else RocksDB's own.
  std::optional<rocksdb::DBOptions> db;

  // Gives the options of a column family that the caller knows. Any other has
  // those in the OPTIONS file.
  std::function<std::optional<rocksdb::ColumnFamilyOptions>(
      const std::string& name)>
      family_options;
};

// Safe for any number of threads, except for Close().
class DatabaseHandle {
 public:
  // Opens every column family. If one would get its options from the OPTIONS
  // file, and they name an object that is not registered, this is NotSupported
  // and nothing is changed: without its merge operator, recovery loses data.
  static rocksdb::Status Open(const DatabaseOptions& options,
                              const std::string& path,
                              std::unique_ptr<DatabaseHandle>* database);

  // For a database that the caller has opened. It and `families` stay the
  // caller's, and must outlive the result.
  static std::unique_ptr<DatabaseHandle> Borrow(
      rocksdb::DB* db,
      const std::vector<rocksdb::ColumnFamilyHandle*>& families);

  DatabaseHandle(const DatabaseHandle&) = delete;
  DatabaseHandle& operator=(const DatabaseHandle&) = delete;
  ~DatabaseHandle();

  rocksdb::DB* db() const { return db_; }
  bool read_only() const { return read_only_; }
  std::vector<rocksdb::ColumnFamilyHandle*> families() const;

  // Null if there is no such family.
  rocksdb::ColumnFamilyHandle* Find(const std::string& name) const;

  // `options` apply only if the family is new.
  rocksdb::Status FindOrCreate(const std::string& name,
                               const rocksdb::ColumnFamilyOptions& options,
                               rocksdb::ColumnFamilyHandle** family);

  // The handle is no longer listed, but can still be read through.
  rocksdb::Status Drop(rocksdb::ColumnFamilyHandle* family);

  // Destroys a dropped family's handle, unless it is the caller's. Its files go
  // with the last handle.
  void Release(rocksdb::ColumnFamilyHandle* dropped);

  // Releases all that this opened or created. The destructor does so too, but
  // cannot report a failure.
  rocksdb::Status Close();

 private:
  DatabaseHandle() = default;

  rocksdb::ColumnFamilyHandle* FindLocked(const std::string& name) const;

  rocksdb::DB* db_ = nullptr;
  std::unique_ptr<rocksdb::DB> owned_db_;
  bool read_only_ = false;
  mutable std::mutex mutex_;
  std::vector<rocksdb::ColumnFamilyHandle*> families_;
  std::vector<rocksdb::ColumnFamilyHandle*> owned_families_;
};

}  // namespace strata

#endif  // STRATA_DATABASE_H_
