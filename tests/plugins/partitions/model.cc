#include "tests/plugins/partitions/model.h"

#include <algorithm>
#include <array>
#include <tuple>
#include <utility>

#include "tests/support/database.h"

namespace strata::test {
namespace {

using rocksdb::Status;

constexpr std::array<PartitionId, 4> kPartitions = {0, 1, 300, 65535};

// Few, so that they meet often. Some are empty, or prefixes of others.
std::string RandomKey(Random& random) {
  return random.Text(random.Below(4), std::string_view("\0a\xFF", 3));
}

std::string Line(PartitionId partition, const ModelWrite& write) {
  return std::to_string(partition) + "/" + write.key + "@" +
         std::to_string(write.sequence) +
         (write.value.has_value() ? "=" + *write.value : "");
}

template <typename IsDeleted>
Lines DrainItems(PartitionIterator& items, const IsDeleted& is_deleted) {
  Lines lines;
  for (; items.Valid(); items.Next()) {
    ModelWrite write{items.key().ToString(), items.sequence()};
    if (!is_deleted()) {
      write.value = items.value().ToString();
    }
    lines.push_back(Line(items.partition(), write));
  }
  if (!items.status().ok()) {
    lines.push_back(items.status().ToString());
  }
  return lines;
}

Lines ModelScan(const ModelCollection& model, const rocksdb::Comparator& order,
                const PartitionScanOptions& options) {
  const int sign = options.reverse ? -1 : 1;
  std::vector<std::pair<PartitionId, ModelWrite>> items;
  for (const auto& [id, partition] : model.partitions) {
    for (const auto& [key, write] : partition.Latest()) {
      if (write.value.has_value() &&
          (!options.partitions ||
           std::ranges::count(*options.partitions, id)) &&
          (!options.from || sign * order.Compare(key, *options.from) >= 0) &&
          (!options.to || sign * order.Compare(key, *options.to) < 0)) {
        items.emplace_back(id, write);
      }
    }
  }
  std::ranges::sort(items, [&](const auto& a, const auto& b) {
    const int by_key = order.Compare(a.second.key, b.second.key);
    return sign * (by_key != 0 ? by_key : a.first - b.first) < 0;
  });
  Lines lines;
  for (const auto& [id, write] : items) {
    lines.push_back(Line(id, write));
  }
  return lines;
}

void ExpectSameFeed(const PartitionReader& collection, PartitionId id,
                    const ModelPartition& partition, uint64_t since) {
  const auto latest = partition.Latest();
  bool lacks_a_deletion = false;
  Lines expected;
  for (const ModelWrite& write : partition.writes) {
    if (write.sequence <= since) {
      continue;
    }
    if (!write.value.has_value() && write.sequence <= partition.horizon) {
      lacks_a_deletion = since > 0;
    } else if (latest.at(write.key).sequence == write.sequence) {
      expected.push_back(Line(id, write));
    }
  }
  const auto feed = collection.ChangesSince(id, {since, partition.branch});
  if (lacks_a_deletion) {
    EXPECT_EQ(feed->rollback(), (FeedCursor{0, partition.branch}));
  } else {
    EXPECT_EQ(Drain(*feed), expected) << "since " << since;
    EXPECT_EQ(feed->cursor(), (FeedCursor{partition.high(), partition.branch}));
  }
}

void ExpectSameScans(const PartitionReader& collection,
                     const ModelCollection& model, Random& random) {
  const rocksdb::Comparator& order = *collection.comparator();
  const Lines all = ModelScan(model, order, {});
  EXPECT_EQ(Drain(*collection.Scan({})), all);
  for (int i = 0; i < 3; ++i) {
    PartitionScanOptions options{.reverse = random.OneIn(2)};
    for (auto* const bound : {&options.from, &options.to}) {
      if (random.OneIn(2)) {
        *bound = RandomKey(random);
      }
    }
    if (random.OneIn(2)) {
      options.partitions.emplace(random.Below(4));
      std::ranges::generate(*options.partitions,
                            [&] { return kPartitions[random.Below(4)]; });
    }
    EXPECT_EQ(Drain(*collection.Scan(options)),
              ModelScan(model, order, options));
  }
  for (const auto end : {&PartitionReader::Min, &PartitionReader::Max}) {
    PartitionId id = 0;
    ModelWrite write;
    rocksdb::PinnableSlice value;
    const Status status =
        (collection.*end)(&id, &write.key, &write.sequence, &value);
    write.value = value.ToString();
    ASSERT_EQ(status, all.empty() ? Status::NotFound() : Status::OK());
    if (status.ok()) {
      EXPECT_EQ(Line(id, write),
                end == &PartitionReader::Min ? all.front() : all.back());
    }
  }
}

}  // namespace

PartitionStoreOptions SmallStoreOptions(bool block_based) {
  PartitionStoreOptions options;
  options.database.db.emplace().max_file_opening_threads = 1;
  options.family.write_buffer_size = 256 << 10;
  options.family.level0_file_num_compaction_trigger = 3;
  options.family.max_bytes_for_level_base = 16 << 10;
  options.family.target_file_size_base = 8 << 10;
  if (block_based) {
    options.table = std::nullopt;
  }
  return options;
}

Lines Drain(PartitionIterator& items) {
  return DrainItems(items, [] { return false; });
}

Lines Drain(PartitionFeed& feed) {
  return DrainItems(feed, [&] { return feed.deleted(); });
}

std::string Lookup(const PartitionReader& collection, PartitionId partition,
                   const std::string& key) {
  uint64_t sequence = 0;
  rocksdb::PinnableSlice value;
  const Status status = collection.Get(partition, key, &sequence, &value);
  return status.ok() ? Line(partition, {key, sequence, value.ToString()})
                     : status.ToString();
}

std::map<std::string, ModelWrite> ModelPartition::Latest() const {
  std::map<std::string, ModelWrite> latest;
  for (const ModelWrite& write : writes) {
    latest[write.key] = write;
  }
  return latest;
}

PartitionStats ModelPartition::Stats() const {
  PartitionStats stats{
      .high_sequence = high(), .horizon = horizon, .branch = branch};
  stats.deletions =
      std::ranges::count_if(writes, &ModelWrite::follows_forgotten_deletion);
  for (const auto& [key, write] : Latest()) {
    if (write.value.has_value()) {
      ++stats.keys;
      stats.key_bytes += key.size();
      stats.value_bytes += write.value->size();
    } else {
      ++stats.deletions;
    }
  }
  return stats;
}

void ExpectAgreement(const PartitionReader& collection, ModelCollection model,
                     Random& random, bool later_horizons) {
  std::vector<PartitionId> used;
  for (const PartitionId id : kPartitions) {
    SCOPED_TRACE(testing::Message() << "partition " << id);
    ModelPartition& partition = model.partitions[id];
    if (partition.high() > 0 || partition.branch > 0) {
      used.push_back(id);
    }
    if (later_horizons) {
      partition.horizon = collection.Stats(id).horizon;
    }
    EXPECT_EQ(collection.Stats(id), partition.Stats());
    const auto latest = partition.Latest();
    for (int i = 0; i < 6; ++i) {
      const std::string key = RandomKey(random);
      const auto found = latest.find(key);
      EXPECT_EQ(Lookup(collection, id, key),
                found != latest.end() && found->second.value.has_value()
                    ? Line(id, found->second)
                    : Status::NotFound().ToString());
    }
    ExpectSameFeed(collection, id, partition, 0);
    ExpectSameFeed(collection, id, partition,
                   random.Below(partition.high() + 1));
  }
  EXPECT_EQ(collection.Partitions(), used);
  ExpectSameScans(collection, model, random);
}

void ExpectAgreement(const PartitionSnapshot& snapshot, const Model& model,
                     Random& random, bool later_horizons) {
  for (const auto& [name, expected] : model) {
    SCOPED_TRACE(testing::Message() << name << " at " << snapshot.commit());
    const PartitionReader* collection = nullptr;
    ASSERT_OK(snapshot.GetCollection(name, &collection));
    ExpectAgreement(*collection, expected, random, later_horizons);
  }
}

Workload::Workload(uint64_t seed, PartitionStore* store)
    : random_(seed),
      store_(store),
      pending_{{"up", {}}, {"down", {}}},
      commits_{pending_} {
  EXPECT_OK(store->AddCollection("up", nullptr));
  EXPECT_OK(store->AddCollection(
      "down", rocksdb::ReverseBytewiseComparator()->Name(), nullptr));
}

void Workload::Use(PartitionStore* store) {
  store_ = store;
  Abort();
}

void Workload::Change() {
  const std::string name = random_.OneIn(2) ? "up" : "down";
  PartitionCollection* collection = nullptr;
  ASSERT_OK(store_->GetCollection(name, &collection));
  const PartitionId id = kPartitions[random_.Skewed(2)];
  ModelPartition& partition = pending_[name].partitions[id];
  if (random_.OneIn(25)) {
    Rewind(*collection, id, partition);
  } else if (random_.OneIn(60)) {
    const uint64_t to = random_.Below(partition.high() + 5);
    const Status status = collection->SetHorizon(id, to);
    ASSERT_EQ(status, to < partition.horizon ? Status::InvalidArgument()
                                             : Status::OK());
    partition.horizon =
        std::max(partition.horizon, std::min(to, partition.high()));
    moves_horizon_ = true;
  } else if (random_.OneIn(300)) {
    std::optional<uint64_t>& window = pending_[name].window;
    window = random_.OneIn(3) ? std::optional(random_.Below(60)) : std::nullopt;
    ASSERT_OK(collection->SetWindow(window));
  } else {
    Write(*collection, id, partition);
  }
}

void Workload::Write(PartitionCollection& collection, PartitionId id,
                     ModelPartition& partition) {
  ModelWrite write{RandomKey(random_),
                   partition.high() + 1 + random_.Skewed(2)};
  if (random_.OneIn(50)) {
    ASSERT_TRUE(
        collection.Set(id, write.key, random_.Below(partition.high() + 1), "")
            .IsInvalidArgument());
  }
  const auto old = std::find_if(
      partition.writes.rbegin(), partition.writes.rend(),
      [&](const ModelWrite& other) { return other.key == write.key; });
  const bool was_written = old != partition.writes.rend();
  write.follows_forgotten_deletion = was_written && !old->value.has_value() &&
                                     old->sequence <= partition.horizon;
  const std::string text = random_.Text(random_.Skewed(5), "xyz");
  if (random_.OneIn(4)) {
    ASSERT_OK(collection.Del(id, write.key, write.sequence));
  } else if (random_.OneIn(4)) {
    write.value =
        (was_written ? old->value : std::nullopt).value_or("new") + text;
    ASSERT_OK(collection.Merge(
        id, write.key, write.sequence,
        [&](const rocksdb::Slice* existing, std::string* merged) {
          *merged = (existing != nullptr ? existing->ToString() : "new") + text;
          return Status::OK();
        }));
  } else {
    write.value = text;
    ASSERT_OK(collection.Set(id, write.key, write.sequence, text));
  }
  partition.writes.push_back(write);
}

void Workload::Rewind(PartitionCollection& collection, PartitionId id,
                      ModelPartition& partition) {
  const uint64_t high = partition.high();
  uint64_t to = high + 1 - std::min(high + 1, random_.Skewed(7));
  if (random_.OneIn(8)) {
    to = partition.horizon;
  }
  std::optional<uint64_t> landed;
  if (random_.OneIn(4)) {
    ASSERT_OK(collection.RewindOrEarlier(id, to, &landed.emplace()));
    to = to < partition.horizon ? 0 : to;
  } else if (to < partition.horizon) {
    ASSERT_TRUE(collection.Rewind(id, to).IsExpired());
    return;
  } else {
    ASSERT_OK(collection.Rewind(id, to));
  }
  const size_t undone = std::erase_if(
      partition.writes, [&](const auto& write) { return write.sequence > to; });
  partition.branch += undone > 0 ? 1 : 0;
  partition.horizon = std::min(partition.horizon, partition.high());
  EXPECT_EQ(landed.value_or(partition.high()), partition.high());
}

void Workload::Commit(const rocksdb::WriteOptions& options) {
  for (auto& [name, collection] : pending_) {
    moves_horizon_ = moves_horizon_ || collection.window.has_value();
    for (auto& [id, partition] : collection.partitions) {
      const uint64_t high = partition.high();
      partition.horizon =
          std::max(partition.horizon,
                   high - std::min(high, collection.window.value_or(high)));
    }
  }
  PartitionCommitStats stats;
  ASSERT_OK(store_->Commit(options, &stats));
  EXPECT_EQ(stats.commit, commits_.size());
  if (std::exchange(moves_horizon_, false)) {
    last_horizon_move_ = stats.commit;
  }
  commits_.push_back(pending_);
}

void Workload::Abort() {
  store_->Abort();
  pending_ = commits_.back();
  moves_horizon_ = false;
}

void Workload::Churn(const PartitionStore& store, Random& random) {
  rocksdb::DB* const db = store.database().db();
  const auto families = store.database().families();
  rocksdb::ColumnFamilyHandle* const family =
      families[random.Below(families.size())];
  if (random.OneIn(3)) {
    ASSERT_OK(db->Flush({}, family));
    return;
  }
  std::vector<rocksdb::LiveFileMetaData> files;
  db->GetLiveFilesMetaData(&files);
  std::erase_if(files, [&](const auto& file) {
    return file.column_family_name != family->GetName();
  });
  if (files.empty() || random.OneIn(2)) {
    ASSERT_OK(db->CompactRange({}, family, nullptr, nullptr));
    return;
  }
  // One file, with newer or older entries for its keys left in others. It is
  // refused if another compaction has the file.
  const rocksdb::LiveFileMetaData& file = files[random.Below(files.size())];
  db->CompactFiles({}, family, {file.name}, file.level).PermitUncheckedError();
}

void Workload::ExpectAgreement() {
  for (const auto& [name, model] : pending_) {
    SCOPED_TRACE(name);
    PartitionCollection* collection = nullptr;
    ASSERT_OK(store_->GetCollection(name, &collection));
    EXPECT_EQ(collection->window(), model.window);
    test::ExpectAgreement(*collection, model, random_);
  }
}

}  // namespace strata::test
