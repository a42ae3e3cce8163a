// The example of docs/datoms.md. Its argument is an empty directory.

#include <strata/datoms.h>

#include <cstdlib>
#include <iostream>
#include <memory>
#include <string>

#include "example.h"

namespace {

using strata::DatomType;
using strata::DatomValue;

}  // namespace

int main(int argc, char** argv) {
  const std::string path = Scratch(argc, argv) + "/planes";

  std::unique_ptr<strata::DatomStore> store;
  Check(strata::DatomStore::Open({}, path, &store));

  strata::DatomTransaction first;
  first.Define("plane/tail", {.type = DatomType::kString,
                              .unique = strata::Uniqueness::kIdentity});
  first.Define("plane/seats", {.type = DatomType::kLong, .avte = true});
  first.Add("new plane", "plane/tail", DatomValue::String("N10156"));
  first.Add("new plane", "plane/seats", DatomValue::Long(55));
  strata::TransactionReport report;
  Check(store->Transact({}, first, &report));
  const strata::EntityId plane = report.ids["new plane"];

  // This retracts 55.
  strata::DatomTransaction refit;
  refit.Add(strata::LookupRef{"plane/tail", DatomValue::String("N10156")},
            "plane/seats", DatomValue::Long(50));
  Check(store->Transact({}, refit));

  const strata::DatomView now = store->Current();
  DatomValue seats;
  Check(now.AsOf(report.t).Get(plane, "plane/seats", &seats));  // 55

  const auto datoms = now.History().Datoms({.index = strata::DatomIndex::kAVTE,
                                            .attribute = "plane/seats",
                                            .low = DatomValue::Long(50),
                                            .high = DatomValue::Long(99)});
  for (datoms->SeekToFirst(); datoms->Valid(); datoms->Next()) {
    const strata::Datom& datom = datoms->datom();
    std::cout << datom.t << (datom.added ? " added " : " retracted ")
              << datom.value.AsLong() << "\n";
  }
  Check(datoms->status());

  return seats == DatomValue::Long(55) ? EXIT_SUCCESS : EXIT_FAILURE;
}
