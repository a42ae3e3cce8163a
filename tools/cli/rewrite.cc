// The commands that change a closed database: migrate and repair.

#include <vector>

#include "strata/maintenance.h"
#include "tools/cli/commands.h"
#include "tools/cli/output.h"

namespace strata::cli {

using rocksdb::Status;

int Migrate(const std::string& database, const std::string& table) {
  TableFormat format{};
  std::string options;
  if (const Status status = ParseTable(table, &format, &options);
      !status.ok()) {
    return Fail(status, kWrongUsage);
  }
  uint64_t rewritten = 0;
  Status status =
      MigrateDatabase(database, table, [&](const MigrationProgress& progress) {
        rewritten = progress.files_rewritten;
        ShowProgress("rewrote", rewritten, rewritten + progress.files_left);
      });
  std::vector<LiveTableFile> files;
  if (status.ok()) {
    status = ListTableFiles(database, &files);
  }
  if (!status.ok()) {
    return Fail(status);
  }
  PrintResult({{"database", database},
               {"format", TableFormatName(format)},
               {"files", files.size()},
               {"files_rewritten", rewritten}});
  return kSuccess;
}

int Repair(const std::string& database) {
  std::vector<std::string> set_aside;
  std::vector<LiveTableFile> files;
  Status status = RepairDatabase(database, &set_aside);
  if (status.ok()) {
    status = ListTableFiles(database, &files);
  }
  if (!status.ok()) {
    return Fail(status);
  }
  for (const std::string& name : set_aside) {
    PrintMessage(name + " could not be used, and is now in lost/");
  }
  PrintResult({{"database", database},
               {"files", files.size()},
               {"set_aside", set_aside}});
  return kSuccess;
}

}  // namespace strata::cli
