// SQLite as a peer. Any failure ends the program with SQLite's message.

#ifndef STRATA_BENCHMARKS_SUPPORT_SQLITE_H_
#define STRATA_BENCHMARKS_SUPPORT_SQLITE_H_

#include <sqlite3.h>

#include <string>
#include <vector>

namespace strata::bench {

// On disk, with a cache of 2 GB and no syncing, which RocksDB's default writes
// do without too.
class Sqlite {
 public:
  explicit Sqlite(const std::string& path);
  Sqlite(const Sqlite&) = delete;
  Sqlite& operator=(const Sqlite&) = delete;
  ~Sqlite();

  void Execute(const std::string& sql);

  // The statement lasts as long as this does.
  sqlite3_stmt* Prepare(const std::string& sql);

  // Returns whether there is a row. If not, the statement is reset.
  bool Step(sqlite3_stmt* statement);

 private:
  void Expect(bool condition) const;

  sqlite3* db_ = nullptr;
  std::vector<sqlite3_stmt*> statements_;
};

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_SUPPORT_SQLITE_H_
