#include "benchmarks/support/sqlite.h"

#include "benchmarks/support/harness.h"

namespace strata::bench {

Sqlite::Sqlite(const std::string& path) {
  constexpr int kFlags =
      SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
  Expect(sqlite3_open_v2(path.c_str(), &db_, kFlags, nullptr) == SQLITE_OK);
  Execute(
      "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL;"
      "PRAGMA synchronous = OFF; PRAGMA cache_size = -2097152;"
      "PRAGMA wal_autocheckpoint = 65536");
}

Sqlite::~Sqlite() {
  for (sqlite3_stmt* const statement : statements_) {
    sqlite3_finalize(statement);
  }
  sqlite3_close(db_);
}

void Sqlite::Expect(bool condition) const {
  if (!condition) {
    Check(false, std::string("SQLite: ") + sqlite3_errmsg(db_));
  }
}

void Sqlite::Execute(const std::string& sql) {
  Expect(sqlite3_exec(db_, sql.c_str(), nullptr, nullptr, nullptr) ==
         SQLITE_OK);
}

sqlite3_stmt* Sqlite::Prepare(const std::string& sql) {
  sqlite3_stmt*& statement = statements_.emplace_back();
  Expect(sqlite3_prepare_v2(db_, sql.c_str(), -1, &statement, nullptr) ==
         SQLITE_OK);
  return statement;
}

bool Sqlite::Step(sqlite3_stmt* statement) {
  const int result = sqlite3_step(statement);
  if (result != SQLITE_ROW) {
    Expect(result == SQLITE_DONE);
    sqlite3_reset(statement);
  }
  return result == SQLITE_ROW;
}

}  // namespace strata::bench
