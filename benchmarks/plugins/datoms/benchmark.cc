// The datom store on LayerFile, beside itself on BlockBasedTable and beside
// SQLite. Its parts: real, versions, set, generated-sqlite and
// generated-tables.

#include <algorithm>
#include <ctime>
#include <functional>
#include <memory>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "benchmarks/plugins/datoms/contenders.h"
#include "benchmarks/plugins/datoms/workloads.h"
#include "benchmarks/support/harness.h"

namespace strata::bench {
namespace {

constexpr int kDefaultRestartInterval = 16;
constexpr uint64_t kGeneratedDatoms = 10'000'000;
constexpr uint64_t kLookups = 100'000;
constexpr uint64_t kVersionedEntities = 20'000;

struct LoadTime {
  uint64_t datoms = 0;
  double seconds = 0;
  double processor_seconds = 0;

  double rate() const { return static_cast<double>(datoms) / seconds; }
};

LoadTime TimeLoad(Contender* contender, const Workload& workload) {
  LoadTime time;
  const std::clock_t start = std::clock();
  time.seconds = Seconds([&] { time.datoms = contender->Load(workload); });
  time.processor_seconds =
      static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
  return time;
}

// Prints each store's load beside the first one's.
class Loads {
 public:
  explicit Loads(const std::string& title)
      : table_({"Load: " + title, "Datoms", "k/s", "LayerFile's rate over it",
                "Processor seconds"}) {}

  void Add(const std::string& name, const LoadTime& time) {
    first_rate_ = first_rate_ != 0 ? first_rate_ : time.rate();
    table_.Add({name, Figure(time.datoms), Figure(time.rate() / 1000),
                Figure(first_rate_ / time.rate()),
                Figure(time.processor_seconds)});
  }

 private:
  Table table_;
  double first_rate_ = 0;
};

// The median of the rounds. `contender` is left with the last.
template <typename Kind, typename Make>
LoadTime MedianLoadInto(const Settings& settings, const Workload& workload,
                        std::unique_ptr<Kind>* contender, Make make) {
  std::vector<LoadTime> times;
  for (int round = 0; round < settings.rounds; ++round) {
    contender->reset();
    *contender = make();
    times.push_back(TimeLoad(contender->get(), workload));
  }
  std::ranges::sort(times, {}, &LoadTime::seconds);
  return times[times.size() / 2];
}

LoadTime MedianLoad(const Settings& settings, const Workload& workload,
                    std::unique_ptr<RocksContender>* contender,
                    std::optional<int> restart_interval = {}) {
  return MedianLoadInto(settings, workload, contender, [&] {
    return std::make_unique<RocksContender>(
        settings.FreshPath(restart_interval ? "block" : "layer"),
        restart_interval);
  });
}

void CompareSizes(const std::string& title, RocksContender& ours,
                  RocksContender& theirs) {
  Check(ours.store()->Compact());
  Check(theirs.store()->Compact());
  const Table table({"Bytes an entry: " + title, "Entries", "LayerFile",
                     "Block-based", "Ratio"});
  const auto add = [&](const std::string& name,
                       const std::vector<std::string>& families) {
    const auto sum = [&](const RocksContender& of, const std::string& what) {
      double total = 0;
      for (const std::string& family : families) {
        total += of.Property(family, "rocksdb." + what);
      }
      return total;
    };
    const double entries = sum(ours, "estimate-num-keys");  // Now exact.
    const double our_bytes = sum(ours, "live-sst-files-size");
    const double their_bytes = sum(theirs, "live-sst-files-size");
    table.Add({name, Figure(entries), Figure(our_bytes / entries),
               Figure(their_bytes / entries), Figure(their_bytes / our_bytes)});
  };
  std::vector<std::string> indexes;
  for (const rocksdb::ColumnFamilyDescriptor& family : DatomStore::Families()) {
    add(family.name, {family.name});
    if (!family.name.ends_with("log") && !family.name.ends_with("lookup")) {
      indexes.push_back(family.name);
    }
  }
  add("the eight indexes", indexes);
}

struct Lookups {
  std::string name;
  std::vector<DatomQuery> queries;
  std::vector<LookupRef> owners;  // Each for DatomView::Find().
};

// Entities, and values of `unique`, of `attribute` and of references, each
// picked at random from those that are there.
std::vector<Lookups> PickLookups(const Settings& settings,
                                 const DatomView& view,
                                 const std::string& unique,
                                 const std::string& attribute,
                                 const std::string& reference) {
  std::mt19937_64 random(1);
  const auto pick = [&](const std::string& from, const auto& make_query) {
    std::vector<Datom> all;
    const auto datoms =
        view.Datoms({.index = DatomIndex::kAETV, .attribute = from});
    for (datoms->SeekToFirst(); datoms->Valid(); datoms->Next()) {
      all.push_back(datoms->datom());
    }
    Check(!all.empty(), from + " has no datoms");
    std::vector<DatomQuery> queries(settings.Scaled(kLookups));
    for (DatomQuery& query : queries) {
      query = make_query(all[random() % all.size()]);
    }
    return queries;
  };
  const auto entity = [](const Datom& datom) {
    return DatomQuery{.entity = datom.entity};
  };
  const auto value = [&](const Datom& datom) {
    return DatomQuery{.index = DatomIndex::kAVTE,
                      .attribute = attribute,
                      .value = datom.value};
  };
  const auto target = [](const Datom& datom) {
    return DatomQuery{.index = DatomIndex::kVATE, .value = datom.value};
  };
  std::vector<LookupRef> owners;
  for (const DatomQuery& query : pick(unique, value)) {
    owners.push_back({unique, query.value});
  }
  return {{"entity", pick(attribute, entity)},
          {"unique value", {}, owners},
          {"value in AVTE", pick(attribute, value)},
          {"back references", pick(reference, target)}};
}

Digest Run(const DatomView& view, const Lookups& lookups) {
  Digest digest;
  for (const DatomQuery& query : lookups.queries) {
    digest.AddAll(view.Datoms(query));
  }
  for (const LookupRef& lookup : lookups.owners) {
    EntityId owner = 0;
    Check(view.Find(lookup, &owner));
    digest.Add(owner, 0, lookup.value.encoded(), 0, true);
  }
  return digest;
}

void CompareLookups(const Settings& settings, const std::string& title,
                    const std::vector<Lookups>& all, RocksContender& ours,
                    RocksContender& theirs) {
  const Table table({"Look-up: " + title, "Datoms in each", "LayerFile k/s",
                     "Block-based k/s", "Ratio"});
  const DatomView our_view = ours.store()->Current();
  const DatomView their_view = theirs.store()->Current();
  for (const Lookups& lookups : all) {
    const Digest digest = Run(our_view, lookups);
    Check(digest == Run(their_view, lookups), "the answers differ");
    const std::vector<double> seconds = MedianSeconds(
        settings,
        {[&] { Run(our_view, lookups); }, [&] { Run(their_view, lookups); }});
    const double count = lookups.queries.size() + lookups.owners.size();
    table.Add({lookups.name, Figure(digest.datoms / count),
               Figure(count / seconds[0] / 1000),
               Figure(count / seconds[1] / 1000),
               Figure(seconds[1] / seconds[0])});
  }
}

// Block-based files are smallest with few restart points, and fastest with
// many.
void CompareTables(const Settings& settings, const std::string& title,
                   const std::vector<Lookups>& lookups, RocksContender& ours,
                   RocksContender& theirs) {
  CompareLookups(settings, title + ", as loaded", lookups, ours, theirs);
  CompareSizes(title, ours, theirs);
  CompareLookups(settings, title + ", compacted", lookups, ours, theirs);
  theirs.Reopen(/*restart_interval=*/4);
  Check(theirs.store()->Compact());
  CompareLookups(settings, title + ", compacted, restart interval 4", lookups,
                 ours, theirs);
}

void Real(const Settings& settings) {
  const std::string airports = settings.DataFile("airports.csv");
  const std::string planes = settings.DataFile("planes.csv");
  const std::string weather = settings.DataFile("weather.csv");
  if (airports.empty() || planes.empty() || weather.empty()) {
    return;
  }
  const Workload flights = Flights(airports, planes, weather);
  std::unique_ptr<RocksContender> ours;
  std::unique_ptr<RocksContender> theirs;
  std::unique_ptr<Contender> sqlite;
  Loads loads("flights");
  loads.Add("LayerFile", MedianLoad(settings, flights, &ours));
  loads.Add("Block-based",
            MedianLoad(settings, flights, &theirs, kDefaultRestartInterval));
  loads.Add("SQLite", MedianLoadInto(settings, flights, &sqlite, [&] {
              return NewSqliteContender(settings.FreshPath("sqlite"));
            }));
  const Digest digest = ours->DigestAll();
  Check(digest == theirs->DigestAll() && digest == sqlite->DigestAll(),
        "the indexes differ");
  CompareTables(settings, "flights",
                PickLookups(settings, ours->store()->Current(), "plane/tailnum",
                            "weather/time_hour", "plane/base"),
                *ours, *theirs);

  RocksContender our_weather(settings.FreshPath("layer-weather"));
  RocksContender their_weather(settings.FreshPath("block-weather"),
                               kDefaultRestartInterval);
  const Workload only_weather = Weather(weather);
  our_weather.Load(only_weather);
  their_weather.Load(only_weather);
  CompareSizes("weather", our_weather, their_weather);
}

void Generated(const Settings& settings) {
  const bool with_sqlite = settings.Wants("generated-sqlite");
  const bool with_tables = settings.Wants("generated-tables");
  if (!with_sqlite && !with_tables) {
    return;
  }
  const uint64_t datoms = settings.Scaled(kGeneratedDatoms);
  const Workload people = People(datoms);
  RocksContender ours(settings.FreshPath("layer-all"));
  Loads loads("people");
  loads.Add("LayerFile", TimeLoad(&ours, people));
  if (with_sqlite) {
    const auto sqlite = NewSqliteContender(settings.FreshPath("sqlite-all"));
    loads.Add("SQLite", TimeLoad(sqlite.get(), people));
    Check(ours.DigestAll() == sqlite->DigestAll(), "the indexes differ");
  }
  if (!with_tables) {
    return;
  }
  std::unique_ptr<RocksContender> tenth;
  loads.Add("LayerFile, a tenth of them",
            MedianLoad(settings, People(datoms / 10), &tenth));
  tenth.reset();
  RocksContender theirs(settings.FreshPath("block-all"),
                        kDefaultRestartInterval);
  loads.Add("Block-based", TimeLoad(&theirs, people));
  CompareTables(settings, "people",
                PickLookups(settings, ours.store()->Current(), "person/email",
                            "person/email", "person/sponsor"),
                ours, theirs);
}

// Of the entity, or of its one `attribute`. Each look-up in the past is as of
// the end of a round before the last.
void LookUpVersions(const Settings& settings, const DatomView& now,
                    const std::string& attribute, bool past) {
  const uint64_t entities = settings.Scaled(kVersionedEntities);
  const TransactionId round = now.latest() / kVersions;
  std::mt19937_64 random(1);
  for (uint64_t left = settings.Scaled(kLookups); left > 0; --left) {
    const uint64_t entity = random() % entities;
    const uint64_t version = past ? random() % (kVersions - 1) : kVersions - 1;
    const auto datoms = now.AsOf((version + 1) * round)
                            .Datoms({.entity = kFirstNewEntity + entity,
                                     .attribute = attribute});
    datoms->SeekToFirst();
    const bool right =
        datoms->Valid() &&
        datoms->datom().value == DatomValue::Long(entity % 1000 + version);
    int found = 0;
    for (; datoms->Valid(); datoms->Next()) {
      ++found;
    }
    if (!right || found != (attribute.empty() ? 10 : 1)) {
      Check(false, "a look-up gave the wrong datoms");
    }
  }
}

void AsOf(const Settings& settings) {
  const Table table({"Attributes of ten that each version changes", "Files",
                     "Look-up", "Current k/s", "As of k/s", "Cost"});
  const double thousands = settings.Scaled(kLookups) / 1000.0;
  for (const int changed : {1, 3, 10}) {
    RocksContender ours(settings.FreshPath("layer"));
    ours.Load(Versions(settings.Scaled(kVersionedEntities), changed));
    for (const bool compacted : {false, true}) {
      if (compacted) {
        Check(ours.store()->Compact());
      }
      const DatomView now = ours.store()->Current();
      for (const std::string attribute : {"0", ""}) {
        const std::vector<double> seconds = MedianSeconds(
            settings,
            {[&] { LookUpVersions(settings, now, attribute, false); },
             [&] { LookUpVersions(settings, now, attribute, true); }});
        table.Add({Figure(changed), compacted ? "compacted" : "as loaded",
                   attribute.empty() ? "entity" : "a changing attribute",
                   Figure(thousands / seconds[0]),
                   Figure(thousands / seconds[1]),
                   Figure(seconds[1] / seconds[0])});
      }
    }
  }
}

void Set(const Settings& settings) {
  const Table table({"Values of one attribute", "k/s, 1,000 a transaction",
                     "k/s, in one transaction"});
  for (const uint64_t size : {10'000, 100'000, 1'000'000}) {
    const uint64_t values = settings.Scaled(size);
    std::vector<std::string> row = {Figure(values)};
    for (const uint64_t batch : {uint64_t{1000}, values}) {
      RocksContender ours(settings.FreshPath("layer"));
      const LoadTime time = TimeLoad(&ours, LargeSet(values, batch));
      Check(time.datoms == values, "values were lost");
      row.push_back(Figure(time.rate() / 1000));
    }
    table.Add(row);
  }
}

}  // namespace
}  // namespace strata::bench

int main(int argc, char** argv) {
  namespace bench = strata::bench;
  const bench::Settings settings = bench::ParseSettings(argc, argv);
  for (const auto& [name, part] :
       {std::pair("real", &bench::Real), std::pair("versions", &bench::AsOf),
        std::pair("set", &bench::Set)}) {
    if (settings.Wants(name)) {
      part(settings);
    }
  }
  bench::Generated(settings);
}
