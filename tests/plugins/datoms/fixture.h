// A store in a temporary directory, and ways to look into it.

#ifndef STRATA_TESTS_PLUGINS_DATOMS_FIXTURE_H_
#define STRATA_TESTS_PLUGINS_DATOMS_FIXTURE_H_

#include <gmock/gmock.h>

#include <memory>
#include <ostream>
#include <string>
#include <vector>

#include "strata/datoms.h"
#include "tests/support/database.h"

namespace strata {

inline void PrintTo(const Datom& datom, std::ostream* out) {
  *out << (datom.added ? "+" : "-") << datom.entity << " " << datom.attribute
       << " " << testing::PrintToString(datom.value.ToString()) << " @"
       << datom.t;
}

namespace test {

inline std::vector<Datom> Forward(
    const std::unique_ptr<DatomIterator>& datoms) {
  std::vector<Datom> all;
  for (datoms->SeekToFirst(); datoms->Valid(); datoms->Next()) {
    all.push_back(datoms->datom());
  }
  EXPECT_OK(datoms->status());
  return all;
}

// Each like "+1001 name Ann @2".
inline std::vector<std::string> Shown(const DatomView& view,
                                      const DatomQuery& query = {}) {
  std::vector<std::string> lines;
  for (const Datom& datom : Forward(view.Datoms(query))) {
    lines.push_back((datom.added ? "+" : "-") + std::to_string(datom.entity) +
                    " " + view.attributes()[datom.attribute - 1].name + " " +
                    datom.value.ToString() + " @" + std::to_string(datom.t));
  }
  return lines;
}

class DatomStoreFixture : public testing::Test {
 protected:
  rocksdb::Status Reopen() {
    store_.reset();
    return DatomStore::Open(options_, path_, &store_);
  }

  TransactionReport Commit(const DatomTransaction& transaction) {
    TransactionReport report;
    EXPECT_OK(store_->Transact({}, transaction, &report));
    return report;
  }

  TransactionReport Commit(std::vector<DatomTransaction::Statement> changes) {
    return Commit(DatomTransaction{.statements = std::move(changes)});
  }

  DatomView Now() const { return store_->Current(); }
  rocksdb::DB* db() const { return store_->database().db(); }

  // By the end of its name.
  rocksdb::ColumnFamilyHandle* Family(const std::string& name) const {
    return store_->database().Find("strata.datoms." + name);
  }

  // The keys and values of every family.
  std::map<std::string, Contents> Everything() const {
    std::map<std::string, Contents> families;
    for (rocksdb::ColumnFamilyHandle* family : store_->database().families()) {
      families[family->GetName()] = Scan(db(), {}, family);
    }
    return families;
  }

  TemporaryDirectory directory_;
  std::string path_ = directory_ / "db";
  DatomStoreOptions options_;
  std::unique_ptr<DatomStore> store_;
};

}  // namespace test
}  // namespace strata

#endif  // STRATA_TESTS_PLUGINS_DATOMS_FIXTURE_H_
