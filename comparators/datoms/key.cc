#include "comparators/datoms/key.h"

#include <string>

#include "comparators/field_comparator.h"

namespace strata {
namespace {

enum Field : uint8_t { kE, kA, kT, kAdded, kV = block::KeyFields::kRest };

FieldComparator Ordered(const char* name, Field first, Field second,
                        Field last) {
  return {name, {{8, 4, 8, 1}, {first, second, kT, last, kAdded}}};
}

}  // namespace

rocksdb::Status datoms::NoDatom(std::string_view key) {
  return rocksdb::Status::Corruption(
      "a key is no datom",
      rocksdb::Slice(key.substr(0, 48)).ToString(/*hex=*/true));
}

rocksdb::Status EncodeDatom(const Datom& datom, std::string* key) {
  rocksdb::Status status = datom.value.Validate();
  if (status.ok()) {
    block::Buffer buffer;
    *key = datoms::Key::Of(datom).Join(&buffer);
  }
  return status;
}

rocksdb::Status DecodeDatom(const rocksdb::Slice& key, Datom* datom) {
  if (key.size() < datoms::Key::kValueOffset ||
      !datoms::Key::Split(key.ToStringView()).ToDatom(datom)) {
    return datoms::NoDatom(key.ToStringView());
  }
  return rocksdb::Status::OK();
}

const rocksdb::Comparator* DatomComparator(DatomIndex index) {
  // Never destroyed: a database may be closed by a static destructor.
  static const auto* const kComparators = new std::array{
      Ordered("strata.EATV", kE, kA, kV), Ordered("strata.AETV", kA, kE, kV),
      Ordered("strata.AVTE", kA, kV, kE), Ordered("strata.VATE", kV, kA, kE)};
  return &(*kComparators)[static_cast<size_t>(index)];
}

}  // namespace strata
