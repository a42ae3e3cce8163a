#include "tests/support/plugins.h"

#include <string>

#include "absl/strings/ascii.h"
#include "rocksdb/convenience.h"
#include "tests/support/database.h"

namespace strata::test {
namespace {

using rocksdb::Slice;

class Lenient final : public rocksdb::Comparator {
 public:
  const char* Name() const override { return "test.Lenient"; }
  int Compare(const Slice& a, const Slice& b) const override {
    return Fold(a).compare(Fold(b));
  }
  void FindShortestSeparator(std::string* /*start*/,
                             const Slice& /*limit*/) const override {}
  void FindShortSuccessor(std::string* /*key*/) const override {}

 private:
  static std::string Fold(const Slice& key) {
    std::string folded = absl::AsciiStrToLower(key.ToString());
    folded.resize(folded.find_last_not_of('\0') + 1);
    return folded;
  }
};

class Private final : public rocksdb::AssociativeMergeOperator {
 public:
  const char* Name() const override { return "test.Private"; }
  bool Merge(const Slice& /*key*/, const Slice* existing, const Slice& value,
             std::string* result, rocksdb::Logger* /*logger*/) const override {
    *result = (existing != nullptr ? existing->ToString() + "," : "") +
              value.ToString();
    return true;
  }
};

}  // namespace

const rocksdb::Comparator* LenientComparator() {
  static const auto* const kComparator = new Lenient;
  return kComparator;
}

const rocksdb::Comparator* TimestampComparator() {
  const rocksdb::Comparator* comparator = nullptr;
  EXPECT_OK(rocksdb::Comparator::CreateFromString(
      {}, "leveldb.BytewiseComparator.u64ts", &comparator));
  return comparator;
}

std::shared_ptr<rocksdb::MergeOperator> StringAppend() {
  std::shared_ptr<rocksdb::MergeOperator> merge;
  EXPECT_OK(
      rocksdb::MergeOperator::CreateFromString({}, "stringappend", &merge));
  return merge;
}

std::shared_ptr<rocksdb::MergeOperator> PrivateMergeOperator() {
  return std::make_shared<Private>();
}

}  // namespace strata::test
