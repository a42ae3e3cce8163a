// A datom, its encoding as a key, and its four orders. They need no store.
//
//   rocksdb::Options options;
//   options.comparator = strata::DatomComparator(strata::DatomIndex::kAVTE);
//   options.table_factory.reset(strata::NewLayerFileFactory());
//   rocksdb::Status status = rocksdb::DB::Open(options, path, &db);
//
//   std::string key;
//   status = strata::EncodeDatom(
//       {.entity = 7, .attribute = 2, .value = strata::DatomValue::Long(55)},
//       &key);
//   status = db->Put({}, key, "");
//
// or by name: "comparator=strata.AVTE". strata/datoms.h has the store.

#ifndef STRATA_DATOM_H_
#define STRATA_DATOM_H_

#include <array>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <string>

#include "rocksdb/comparator.h"
#include "rocksdb/slice.h"
#include "rocksdb/status.h"

namespace strata {

using EntityId = uint64_t;
using AttributeId = uint32_t;
using TransactionId = uint64_t;

// The numbers are stored, and order the values of different types.
enum class DatomType : uint8_t {
  kNone = 0,
  kBool = 1,
  kLong = 2,
  kDouble = 3,
  kString = 4,
  kBytes = 5,
  kInstant = 6,
  kUuid = 7,
  kReference = 8,
};

// "none", "bool", "long", "double", "string", "bytes", "instant", "uuid" or
// "ref".
const char* DatomTypeName(DatomType type);

// A value of any of those types, which owns its bytes. Values are ordered by
// type and then naturally: strings and bytes bytewise, which for UTF-8 is by
// code point. Values of different types are never equal.
class DatomValue {
 public:
  using UuidBytes = std::array<uint8_t, 16>;

  // The most bytes in a string or in bytes.
  static constexpr size_t kLongest = size_t{1} << 20;

  // No value. It comes before all others, and cannot be stored.
  DatomValue() = default;

  static DatomValue Bool(bool value);
  static DatomValue Long(int64_t value);
  static DatomValue Double(double value);  // -0 becomes 0.
  static DatomValue String(const rocksdb::Slice& text);
  static DatomValue Bytes(const rocksdb::Slice& bytes);
  static DatomValue Instant(int64_t microseconds_since_1970);
  static DatomValue Uuid(const UuidBytes& bytes);
  static DatomValue Reference(EntityId entity);

  DatomType type() const {
    return static_cast<DatomType>(encoded_.empty() ? 0 : encoded_.front());
  }

  // REQUIRES: the value is of that type. A Slice lasts as long as the value.
  bool AsBool() const;
  int64_t AsLong() const;
  double AsDouble() const;
  rocksdb::Slice AsString() const;
  rocksdb::Slice AsBytes() const;
  int64_t AsInstant() const;
  UuidBytes AsUuid() const;
  EntityId AsReference() const;

  // InvalidArgument for what cannot be stored: no value, NaN, or more than
  // kLongest bytes.
  rocksdb::Status Validate() const;

  // As text: a string as it is, bytes in base 64, an instant as in RFC 3339, a
  // UUID with its hyphens, and "true", "55", "0.5" or "-inf".
  std::string ToString() const;

  // The reverse. InvalidArgument if `text` is no valid value of `type`.
  static rocksdb::Status Parse(DatomType type, const rocksdb::Slice& text,
                               DatomValue* value);

  // Bytes that sort as the values do.
  const std::string& encoded() const { return encoded_; }

  // The reverse. False, with this unchanged, if they are no valid value.
  [[nodiscard]] bool Decode(const rocksdb::Slice& encoded);

  auto operator<=>(const DatomValue&) const = default;  // NOLINT(*-nullptr)

 private:
  DatomValue(DatomType type, const rocksdb::Slice& payload);
  DatomValue(DatomType type, uint64_t word);

  rocksdb::Slice Payload(DatomType expected) const;
  uint64_t Word(DatomType expected) const;

  std::string encoded_;
};

// Transaction `t` asserted, or else retracted, that `entity` has `value` for
// `attribute`.
struct Datom {
  EntityId entity = 0;
  AttributeId attribute = 0;
  DatomValue value;
  TransactionId t = 0;
  bool added = true;

  bool operator==(const Datom&) const = default;
};

// Sets `key`, which is the same in all four orders. Fails if the value's
// Validate() does.
rocksdb::Status EncodeDatom(const Datom& datom, std::string* key);

// Corruption if `key` is no datom.
rocksdb::Status DecodeDatom(const rocksdb::Slice& key, Datom* datom);

// The sequence in which entity, attribute, t and value are compared. If all
// four are equal, a retraction comes before an assertion.
enum class DatomIndex : uint8_t { kEATV, kAETV, kAVTE, kVATE };

// Named "strata.EATV" and so on, and never destroyed. Each orders all byte
// strings totally, whether they are datoms or not. LayerFile packs the fields
// of its keys as separate columns.
const rocksdb::Comparator* DatomComparator(DatomIndex index);

}  // namespace strata

#endif  // STRATA_DATOM_H_
