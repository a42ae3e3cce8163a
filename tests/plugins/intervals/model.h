// Records in a list, searched by brute force; and an index to compare it with.

#ifndef STRATA_TESTS_PLUGINS_INTERVALS_MODEL_H_
#define STRATA_TESTS_PLUGINS_INTERVALS_MODEL_H_

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <ostream>
#include <string>
#include <tuple>
#include <vector>

#include "rocksdb/utilities/write_batch_with_index.h"
#include "strata/intervals.h"
#include "tests/support/database.h"

namespace strata::test {

struct Record {
  uint64_t id = 0;
  Box box;
  std::string value;

  // -0.0 is not 0.0 here.
  bool HasBox(const Box& other) const {
    const auto same = [](Coordinate a, Coordinate b) {
      return a == b && std::signbit(a.as<long double>()) ==
                           std::signbit(b.as<long double>());
    };
    return std::ranges::equal(box, other, [&](const auto& a, const auto& b) {
      return same(a.low, b.low) && same(a.high, b.high);
    });
  }

  bool operator==(const Record& other) const {
    return id == other.id && value == other.value && HasBox(other.box);
  }

  friend std::ostream& operator<<(std::ostream& out, const Record& record) {
    out << record.id;
    for (const Interval& interval : record.box) {
      out << " [" << interval.low.as<long double>() << ", "
          << interval.high.as<long double>() << "]";
    }
    return out << " " << record.value.substr(0, 20);
  }
};

using Records = std::vector<Record>;

inline Records Sorted(Records records) {
  std::ranges::sort(records, {}, [](const Record& record) {
    return std::tie(record.id, record.value);
  });
  return records;
}

inline Record RecordAt(const IntervalIterator& hit) {
  return {hit.id(), hit.box(), hit.value().ToString()};
}

inline Records Drain(IntervalIterator* hit) {
  Records records;
  for (hit->SeekToFirst(); hit->Valid(); hit->Next()) {
    records.push_back(RecordAt(*hit));
  }
  EXPECT_OK(hit->status());
  return records;
}

inline Records Find(const IntervalIndex& index, const BoxQuery& query) {
  return Sorted(Drain(index.Query({}, query).get()));
}

// The least and the greatest number of a type.
inline Interval WholeOf(CoordinateType type) {
  switch (type) {
    case CoordinateType::kI32:
      return {INT32_MIN, INT32_MAX};
    case CoordinateType::kU32:
      return {0, UINT32_MAX};
    case CoordinateType::kI64:
      return {INT64_MIN, INT64_MAX};
    case CoordinateType::kU64:
      return {0, UINT64_MAX};
    default:
      return {-INFINITY, INFINITY};
  }
}

class Model {
 public:
  explicit Model(IntervalOptions schema) : schema_(std::move(schema)) {}

  const Records& records() const { return records_; }

  void Put(const Record& record) {
    Remove(record);
    records_.push_back(record);
  }
  void Remove(const Record& record) {
    std::erase_if(records_, [&](const Record& other) {
      return other.id == record.id &&
             (schema_.track_ids || other.HasBox(record.box));
    });
  }

  Records Find(const BoxQuery& query) const {
    Records found;
    for (const Record& record : records_) {
      bool matches = true;
      for (size_t at = 0; matches && at < record.box.size(); ++at) {
        matches = Matches(record.box[at], query.ranges[at], query.relation,
                          WholeOf(schema_.dimensions[at].type));
      }
      if (matches) {
        found.push_back(record);
      }
    }
    return Sorted(found);
  }

 private:
  static bool Matches(const Interval& interval, const BoxQuery::Range& range,
                      BoxRelation relation, const Interval& whole) {
    const Coordinate low = range.low.value_or(whole.low);
    const Coordinate high = range.high.value_or(whole.high);
    if (relation == BoxRelation::kIntersects) {
      return interval.low <= high && interval.high >= low;
    }
    if (relation == BoxRelation::kWithin) {
      return interval.low >= low && interval.high <= high;
    }
    return (!range.low.has_value() && !range.high.has_value()) ||
           (interval.low <= low && interval.high >= high);
  }

  IntervalOptions schema_;
  Records records_;
};

inline rocksdb::Options ForestOptions(
    const LayerFileOptions& table = {},
    const IntervalForestOptions& forest = {}) {
  rocksdb::Options base = BlockBasedOptions();
  base.allow_fallocate = false;  // It would take most of the time.
  return {base, IntervalFamilyOptions(base, table, forest)};
}

// An index in the default column family.
struct IndexedDatabase {
  rocksdb::Status Open(const IntervalOptions& schema,
                       const rocksdb::Options& options = ForestOptions()) {
    index.reset();
    const rocksdb::Status status = db.Open(options);
    return status.ok()
               ? IntervalIndex::Attach(schema, db.get(),
                                       db->DefaultColumnFamily(), &index)
               : status;
  }

  rocksdb::Status Put(const Records& records) const {
    rocksdb::WriteBatchWithIndex batch;
    for (const Record& record : records) {
      if (rocksdb::Status status =
              index->Put(&batch, record.id, record.box, record.value);
          !status.ok()) {
        return status;
      }
    }
    return index->Write({}, &batch);
  }

  rocksdb::Status PutAll(const Records& records) const {
    std::vector<IntervalRecord> all;
    for (const auto& [id, box, value] : records) {
      all.push_back({id, box, value});
    }
    return index->PutAll({}, all);
  }

  Database db;
  std::unique_ptr<IntervalIndex> index;
};

}  // namespace strata::test

#endif  // STRATA_TESTS_PLUGINS_INTERVALS_MODEL_H_
