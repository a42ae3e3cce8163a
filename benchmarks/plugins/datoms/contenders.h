// The stores that are compared.

#ifndef STRATA_BENCHMARKS_PLUGINS_DATOMS_CONTENDERS_H_
#define STRATA_BENCHMARKS_PLUGINS_DATOMS_CONTENDERS_H_

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "benchmarks/plugins/datoms/workloads.h"
#include "strata/datoms.h"

namespace strata::bench {

// Depends on each datom that is added, and on their order. It is cheap, so that
// it can be taken while reads are timed.
struct Digest {
  uint64_t datoms = 0;
  uint64_t sum = 0;

  void Add(EntityId entity, AttributeId attribute, std::string_view value,
           TransactionId t, bool added) {
    ++datoms;
    sum = 31 * sum + entity + (uint64_t{attribute} << 24) + (t << 32) + added +
          value.size() + static_cast<uint8_t>(value.back());
  }
  void Add(const Datom& datom) {
    Add(datom.entity, datom.attribute, datom.value.encoded(), datom.t,
        datom.added);
  }
  void AddAll(const std::unique_ptr<DatomIterator>& iterator);

  bool operator==(const Digest&) const = default;
};

class Contender {
 public:
  virtual ~Contender() = default;

  // Returns the datoms written, when all is in files and no work is left.
  virtual uint64_t Load(const Workload& workload) = 0;

  // Of all eight indexes.
  virtual Digest DigestAll() = 0;
};

// Uncompressed, with a cache that holds everything.
class RocksContender final : public Contender {
 public:
  // With a restart interval it uses BlockBasedTable, and otherwise LayerFile.
  explicit RocksContender(std::string path,
                          std::optional<int> restart_interval = {});

  void Reopen(std::optional<int> restart_interval);

  uint64_t Load(const Workload& workload) override;
  Digest DigestAll() override;

  DatomStore* store() const { return store_.get(); }
  uint64_t Property(const std::string& family, const std::string& name) const;

 private:
  std::string path_;
  std::unique_ptr<DatomStore> store_;
};

// The same log and the same eight covering indexes. It does only what these
// workloads need, and checks no rule but upsert and redundancy.
std::unique_ptr<Contender> NewSqliteContender(const std::string& path);

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_PLUGINS_DATOMS_CONTENDERS_H_
