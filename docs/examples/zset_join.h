// The join of two Z-sets on their keys, kept up to date from their changes.

#ifndef STRATA_DOCS_EXAMPLES_ZSET_JOIN_H_
#define STRATA_DOCS_EXAMPLES_ZSET_JOIN_H_

#include <strata/database.h>
#include <strata/zset.h>

#include <cstdint>
#include <fstream>
#include <map>
#include <memory>
#include <string>
#include <vector>

namespace example {

// An airport's code, and the rest of a line of airports.csv or weather.csv.
struct Row {
  std::string key;
  std::string value;

  auto operator<=>(const Row&) const = default;  // NOLINT(*-nullptr)
};

// A weight of +1 inserts a row, and -1 deletes it.
using Changes = std::map<Row, int64_t>;

// Both tables have the code first, and neither quotes it.
inline std::vector<Row> ReadTable(const std::string& path) {
  std::ifstream file(path);
  std::vector<Row> rows;
  std::string header;
  std::getline(file, header);
  for (Row row;
       std::getline(file, row.key, ',') && std::getline(file, row.value);) {
    rows.push_back(row);
  }
  return rows;
}

// For one writer. Every step is one batch, so after a crash the three sets are
// as some step left them.
class Join {
 public:
  rocksdb::Status Open(const std::string& path) {
    rocksdb::Status status = strata::DatabaseHandle::Open({}, path, &database_);
    for (const auto& [name, set] : {std::pair{"airports", &airports_},
                                    {"weather", &weather_},
                                    {"joined", &joined_}}) {
      rocksdb::ColumnFamilyHandle* family = nullptr;
      if (status.ok()) {
        status =
            database_->FindOrCreate(name, strata::ZSetFamilyOptions(), &family);
      }
      if (status.ok()) {
        status = strata::ZSet::Attach({}, database_->db(), family, set);
      }
    }
    return status;
  }

  // (A + dA) x (W + dW) - A x W  =  dA x W + A x dW + dA x dW, so the work
  // follows the changes and their matches, not the tables. Times must ascend.
  rocksdb::Status Step(uint64_t time, const Changes& airports,
                       const Changes& weather) {
    rocksdb::WriteBatch batch;
    rocksdb::Status status;
    const auto check = [&](const rocksdb::Status& result) {
      status = status.ok() ? result : status;
    };
    const auto emit = [&](const std::string& key, const std::string& airport,
                          const std::string& hour, int64_t weight) {
      check(joined_->Update(&batch, key, airport + "," + hour, weight, time));
    };
    for (const auto& [airport, weight] : airports) {
      check(
          airports_->Update(&batch, airport.key, airport.value, weight, time));
      const auto hours = weather_->NewKeyCursor({}, airport.key);
      for (hours->SeekToFirst(); hours->Valid(); hours->Next()) {
        emit(airport.key, airport.value, hours->value().ToString(),
             weight * hours->weight());
      }
      check(hours->status());
      for (auto hour = weather.lower_bound({airport.key, ""});
           hour != weather.end() && hour->first.key == airport.key; ++hour) {
        emit(airport.key, airport.value, hour->first.value,
             weight * hour->second);
      }
    }
    const auto places = airports_->NewCursor({});
    for (const auto& [hour, weight] : weather) {
      check(weather_->Update(&batch, hour.key, hour.value, weight, time));
      for (places->Seek(hour.key); places->Valid() && places->key() == hour.key;
           places->Next()) {
        emit(hour.key, places->value().ToString(), hour.value,
             weight * places->weight());
      }
      check(places->status());
    }
    return status.ok() ? database_->db()->Write({}, &batch) : status;
  }

  // Lets compaction drop what was deleted by `time`.
  rocksdb::Status ForgetBefore(uint64_t time) {
    rocksdb::Status status;
    for (const auto* set : {airports_.get(), weather_.get(), joined_.get()}) {
      status = status.ok() ? set->AdvanceFrontier({}, time) : status;
    }
    return status;
  }

  const strata::ZSet& joined() const { return *joined_; }

 private:
  std::unique_ptr<strata::DatabaseHandle> database_;
  std::unique_ptr<strata::ZSet> airports_;
  std::unique_ptr<strata::ZSet> weather_;
  std::unique_ptr<strata::ZSet> joined_;
};

}  // namespace example

#endif  // STRATA_DOCS_EXAMPLES_ZSET_JOIN_H_
