// A comparator that brings its key schema: see table_format/block/key_fields.h.
//
//   // Two integers of 8 and 4 bytes, and the rest; ordered by the second
//   // integer, then the rest, then the first.
//   FieldComparator comparator("strata.Example",
//                              {{8, 4}, {1, block::KeyFields::kRest, 0}});
//
// LayerFile packs each field of such keys as a column of its own, and searches
// the columns without calling the comparator.

#ifndef STRATA_COMPARATORS_FIELD_COMPARATOR_H_
#define STRATA_COMPARATORS_FIELD_COMPARATOR_H_

#include <string>

#include "rocksdb/comparator.h"
#include "table_format/block/key_fields.h"

namespace strata {

class FieldComparator : public rocksdb::Comparator {
 public:
  // `name` must outlive the comparator.
  FieldComparator(const char* name, const block::KeyFields& fields)
      : name_(name), fields_(fields) {}

  // Null if `comparator` is of another class.
  static const block::KeyFields* FieldsOf(
      const rocksdb::Comparator& comparator) {
    return comparator.GetOptions<block::KeyFields>(kFieldsName);
  }

  const char* Name() const override { return name_; }

  int Compare(const rocksdb::Slice& a, const rocksdb::Slice& b) const override {
    return fields_.Compare(a.ToStringView(), b.ToStringView());
  }
  bool Equal(const rocksdb::Slice& a, const rocksdb::Slice& b) const override {
    return a == b;
  }
  bool CanKeysWithDifferentByteContentsBeEqual() const override {
    return false;
  }

  // Keys stay whole in index blocks, where their fields pack as well.
  void FindShortestSeparator(std::string* /*start*/,
                             const rocksdb::Slice& /*limit*/) const override {}
  void FindShortSuccessor(std::string* /*key*/) const override {}

 private:
  static constexpr char kFieldsName[] = "strata.KeyFields";

  const void* GetOptionsPtr(const std::string& name) const override {
    return name == kFieldsName ? &fields_ : Comparator::GetOptionsPtr(name);
  }

  const char* name_;
  block::KeyFields fields_;
};

}  // namespace strata

#endif  // STRATA_COMPARATORS_FIELD_COMPARATOR_H_
