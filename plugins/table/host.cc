#include "plugins/table/host.h"

#include "absl/strings/str_cat.h"
#include "rocksdb/version.h"

// rocksdb::SyncPoint::GetInstance(), which only a build with assertions has.
extern "C" [[gnu::weak]] void SyncPointInstance() __asm__(
    "_ZN7rocksdb9SyncPoint11GetInstanceEv");

namespace strata::host {
namespace {

#ifdef NDEBUG
constexpr bool kBuiltForAssertions = false;
#else
constexpr bool kBuiltForAssertions = true;
#endif

std::string Describe(const std::string& version, bool assertions) {
  return absl::StrCat("RocksDB ", version, assertions ? " with" : " without",
                      " assertions");
}

}  // namespace

std::string Mismatch() {
  const std::string wanted = Describe(
      absl::StrCat(ROCKSDB_MAJOR, ".", ROCKSDB_MINOR, ".", ROCKSDB_PATCH),
      kBuiltForAssertions);
  const std::string found =
      Describe(rocksdb::GetRocksVersionAsString(/*with_patch=*/true),
               &SyncPointInstance != nullptr);
  if (wanted == found) {
    return {};
  }
  return absl::StrCat("this library was built for ", wanted,
                      ", but the program has ", found,
                      "; rebuild it against that RocksDB");
}

}  // namespace strata::host
