#include "tools/cli/tree/open_tables.h"

#include <filesystem>
#include <memory>
#include <system_error>

#include "strata/database.h"
#include "strata/tree.h"

namespace strata::cli {
namespace {

using rocksdb::Status;

Status Use(const TablesLocation& location, DatabaseHandle* database,
           const TablesUse& use, rocksdb::ColumnFamilyHandle** family) {
  Status status = database->FindOrCreate(
      location.family.value_or(kTreeFamilyName), TreeFamilyOptions(), family);
  std::unique_ptr<TreeTables> tables;
  if (status.ok()) {
    status = TreeTables::Attach({}, database->db(), *family, &tables);
  }
  return status.ok() ? use(tables.get()) : status;
}

}  // namespace

TablesLocation::TablesLocation(Command* command)
    : database(command->Required<std::string>("DB", "The database")),
      family(command->Optional<std::string>(
          "--family NAME", "Its column family; strata.tree by default")) {}

Status ReadTables(const TablesLocation& location, const TablesUse& use) {
  std::unique_ptr<DatabaseHandle> database;
  rocksdb::ColumnFamilyHandle* family = nullptr;
  const Status status =
      DatabaseHandle::Open({.read_only = true}, location.database, &database);
  return status.ok() ? Use(location, database.get(), use, &family) : status;
}

Status ChangeTables(const TablesLocation& location, const TablesUse& use) {
  std::error_code error;
  if (!std::filesystem::exists(location.database + "/CURRENT", error)) {
    return Status::InvalidArgument(location.database + " is not a database");
  }
  return WriteTables(location, use);
}

Status WriteTables(const TablesLocation& location, const TablesUse& use) {
  std::error_code error;
  const bool is_new_database =
      !std::filesystem::exists(location.database, error) && !error;
  std::unique_ptr<DatabaseHandle> database;
  Status status = DatabaseHandle::Open({}, location.database, &database);
  if (!status.ok()) {
    return status;
  }
  const bool is_new_family =
      database->Find(location.family.value_or(kTreeFamilyName)) == nullptr;
  rocksdb::ColumnFamilyHandle* family = nullptr;
  status = Use(location, database.get(), use, &family);
  if (status.ok()) {
    // The write is safe in the log; this spares every reader a replay of it.
    database->db()->Flush({}, family).PermitUncheckedError();
    return database->Close();
  }
  if (is_new_family && family != nullptr) {
    database->Drop(family).PermitUncheckedError();
  }
  database.reset();
  if (is_new_database && is_new_family) {
    rocksdb::DestroyDB(location.database, {}).PermitUncheckedError();
  }
  return status;
}

}  // namespace strata::cli
