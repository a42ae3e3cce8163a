// The encoding and the comparators, alone and under LayerFile.

#include "strata/datom.h"

#include <rapidcheck.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <limits>

#include "comparators/datoms/key.h"
#include "rocksdb/convenience.h"
#include "strata/maintenance.h"
#include "tests/plugins/datoms/fixture.h"
#include "tests/plugins/datoms/model.h"
#include "tests/support/faulty_file_system.h"

namespace strata::test {
namespace {

using namespace std::string_literals;  // NOLINT(google-build-using-namespace)
using Limits = std::numeric_limits<double>;

std::vector<DatomValue> AscendingValues() {
  std::vector<DatomValue> values = {DatomValue::Bool(false),
                                    DatomValue::Bool(true)};
  const std::vector<int64_t> integers = {INT64_MIN, -256, -1,       0,
                                         1,         42,   INT64_MAX};
  const std::vector<std::string> strings = {
      "", "\0"s, "\0\0"s, "a", "a\0"s, "a\0b"s, "ab", "\uFFFD", "\U0001F600"};
  std::ranges::transform(integers, back_inserter(values), DatomValue::Long);
  for (const double number :
       {-Limits::infinity(), Limits::lowest(), -1.0, -Limits::denorm_min(), 0.0,
        Limits::denorm_min(), 0.1, 42.0, 42.5, Limits::infinity()}) {
    values.push_back(DatomValue::Double(number));
  }
  std::ranges::transform(strings, back_inserter(values), DatomValue::String);
  std::ranges::transform(strings, back_inserter(values), DatomValue::Bytes);
  std::ranges::transform(integers, back_inserter(values), DatomValue::Instant);
  values.insert(
      values.end(),
      {DatomValue::Uuid({}), DatomValue::Uuid({0, 255}),
       DatomValue::Uuid({128}), DatomValue::Reference(1),
       DatomValue::Reference(256), DatomValue::Reference(UINT64_MAX)});
  return values;
}

Datom RandomDatom(Random* random) {
  static const auto& values = *new std::vector(AscendingValues());
  const auto number = [&] {
    return random->Pick<uint64_t>({0, 1, 255, 256, UINT64_MAX});
  };
  return {number(), static_cast<AttributeId>(number()),
          values[random->Below(values.size())], number(), random->OneIn(2)};
}

std::string KeyOf(const Datom& datom) {
  std::string key;
  EXPECT_OK(EncodeDatom(datom, &key));
  return key;
}

// A datom, or a part of one, or neither.
std::string RandomKey(Random* random) {
  const std::string key = KeyOf(RandomDatom(random));
  return random->OneIn(3)   ? key
         : random->OneIn(2) ? key.substr(0, random->Below(key.size()))
                            : random->Text(random->Below(25), "\0\0\0\0\1"s);
}

TEST(DatomValueTest, HasOneTotalOrder) {
  const std::vector<DatomValue> values = AscendingValues();
  EXPECT_EQ(std::ranges::adjacent_find(values, std::greater_equal()),
            values.end());
  EXPECT_LT(DatomValue(), values.front());
  EXPECT_EQ(DatomValue::Double(-0.0), DatomValue::Double(0.0));
}

TEST(DatomValueTest, NumbersKeepTheirValueAndOrder) {
  EXPECT_TRUE(rc::check([](int64_t a, int64_t b) {
    RC_ASSERT(DatomValue::Long(a).AsLong() == a);
    RC_ASSERT(DatomValue::Instant(a).AsInstant() == a);
    RC_ASSERT((DatomValue::Long(a) < DatomValue::Long(b)) == (a < b));
    const auto x = std::bit_cast<double>(a * 0x9E3779B97F4A7C15U);
    const auto y = std::bit_cast<double>(b * 0x9E3779B97F4A7C15U);
    RC_PRE(!std::isnan(x) && !std::isnan(y));
    RC_ASSERT(DatomValue::Double(x).AsDouble() == x);
    RC_ASSERT((DatomValue::Double(x) < DatomValue::Double(y)) == (x < y));
  }));
}

TEST(DatomValueTest, ComesBackFromText) {
  for (const DatomValue& value : AscendingValues()) {
    DatomValue parsed;
    ASSERT_OK(DatomValue::Parse(value.type(), value.ToString(), &parsed))
        << value.ToString();
    EXPECT_EQ(parsed, value) << value.ToString();
  }
}

TEST(DatomValueTest, AnInstantIsTheSameInAnyZone) {
  for (const char* text :
       {"1970-01-01T00:00:01Z", "1970-01-01 02:00:01+02:00"}) {
    DatomValue value;
    ASSERT_OK(DatomValue::Parse(DatomType::kInstant, text, &value));
    EXPECT_EQ(value, DatomValue::Instant(1'000'000));
  }
}

TEST(DatomValueTest, RefusesTextThatItWouldChange) {
  using enum DatomType;
  for (const auto& [type, text] :
       std::vector<std::pair<DatomType, std::string>>{
           {kBool, "1"},
           {kLong, "1.0"},
           {kLong, "9223372036854775808"},
           {kDouble, "nan"},
           {kDouble, "1e999"},
           {kBytes, "!"},
           {kInstant, "2013-01-01T06:00:00"},
           {kInstant, "2013-02-30T06:00:00Z"},
           {kInstant, "2013-01-01T06:00:00.0000001Z"},
           {kInstant, "2013-01-01T06:00:00Z\0x"s},
           {kInstant, "999999-01-01T06:00:00Z"},
           {kInstant, "infinite-future"},
           {kUuid, "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx"},
           {kReference, "-1"}}) {
    DatomValue value;
    EXPECT_TRUE(DatomValue::Parse(type, text, &value).IsInvalidArgument())
        << text;
  }
}

TEST(DatomKeyTest, HasTheDocumentedBytes) {
  EXPECT_EQ(rocksdb::Slice(KeyOf({1001, 2, DatomValue::Long(55), 12}))
                .ToString(/*hex=*/true),
            "00000000000003E9"
            "00000002"
            "000000000000000C"
            "01"
            "028000000000000037");
}

TEST(DatomKeyTest, EachDatomHasExactlyOneKey) {
  std::string key;
  EXPECT_TRUE(
      EncodeDatom({.value = DatomValue::Double(Limits::quiet_NaN())}, &key)
          .IsInvalidArgument());
  Datom decoded;
  const std::string minus_zero = "\x03\x7F" + std::string(7, '\xFF');
  EXPECT_TRUE(
      DecodeDatom(std::string(21, '\0') + minus_zero, &decoded).IsCorruption());
  Random random(1);
  for (int i = 0; i < 10000; ++i) {
    const Datom datom = RandomDatom(&random);
    ASSERT_OK(DecodeDatom(KeyOf(datom), &decoded));
    ASSERT_EQ(decoded, datom);
    key = RandomKey(&random);
    if (DecodeDatom(key, &decoded).ok()) {
      ASSERT_EQ(KeyOf(decoded), key);
    }
  }
}

class DatomOrderTest : public testing::TestWithParam<DatomIndex> {
 protected:
  DatomOrderTest() {
    options_.comparator = DatomComparator(GetParam());
    options_.env = &env_;
  }

  int Compare(const std::string& a, const std::string& b) const {
    return std::clamp(options_.comparator->Compare(a, b), -1, 1);
  }

  // In order.
  std::vector<std::string> Load(const Contents& contents) {
    EXPECT_OK(db_.Open(options_));
    EXPECT_OK(db_.Load(contents));
    std::vector<std::string> keys;
    for (const auto& [key, value] : contents) {
      keys.push_back(key);
    }
    std::ranges::sort(keys,
                      [&](auto& a, auto& b) { return Compare(a, b) < 0; });
    return keys;
  }

  // Of 5,000 entities with 8 attributes, each of which has 50 values.
  Contents Readings() {
    Contents contents;
    for (EntityId entity = 1; entity <= 5000; ++entity) {
      for (AttributeId attribute = 1; attribute <= 8; ++attribute) {
        const auto value = DatomValue::Double(0.1 * random_.Below(50));
        contents[KeyOf({entity, attribute, value, entity / 100})];
      }
    }
    return contents;
  }

  FaultyEnv env_;
  rocksdb::Options options_ = LayerOptions({.filter_bits = 0});
  Database db_;
  Random random_{7};
};

TEST_P(DatomOrderTest, ComparesTheFieldsInItsSequence) {
  for (int i = 0; i < 100000; ++i) {
    const Datom a = RandomDatom(&random_);
    Datom b = RandomDatom(&random_);
    b.value = random_.OneIn(2) ? a.value : b.value;
    ASSERT_EQ(Compare(KeyOf(a), KeyOf(b)) < 0, IsBefore(GetParam(), a, b));
  }
}

TEST_P(DatomOrderTest, OrdersAnyBytesTotally) {
  EXPECT_TRUE(rc::check([&](std::vector<std::string> keys, uint64_t seed) {
    Random random(seed);
    keys.resize(std::min<size_t>(keys.size(), 10));
    std::generate_n(back_inserter(keys), 50,
                    [&] { return RandomKey(&random); });
    // A total order is one in which each key can be given a rank.
    std::map<std::string, ptrdiff_t> ranks;
    for (const std::string& key : keys) {
      ranks[key] = std::ranges::count_if(
          keys, [&](const auto& other) { return Compare(other, key) < 0; });
    }
    bool lawful = true;
    for (const auto& [a, rank_a] : ranks) {
      for (const auto& [b, rank_b] : ranks) {
        lawful = lawful && (Compare(a, b) == 0) == (a == b) &&
                 Compare(a, b) == std::clamp<ptrdiff_t>(rank_a - rank_b, -1, 1);
      }
    }
    RC_ASSERT(lawful);
  }));
}

TEST_P(DatomOrderTest, IsKnownByName) {
  constexpr std::array kNames = {"EATV", "AETV", "AVTE", "VATE"};
  rocksdb::ColumnFamilyOptions parsed;
  ASSERT_OK(rocksdb::GetColumnFamilyOptionsFromString(
      rocksdb::ConfigOptions(), {},
      "comparator=strata."s + kNames[static_cast<size_t>(GetParam())],
      &parsed));
  EXPECT_EQ(parsed.comparator, options_.comparator);
}

TEST_P(DatomOrderTest, LayerFileKeepsAndFindsAnyKeys) {
  Contents contents;
  for (int i = 0; i < 5000; ++i) {
    contents[RandomKey(&random_)] = random_.Text(random_.Below(3), "ab");
  }
  const std::vector<std::string> keys = Load(contents);
  EXPECT_TRUE(Scan(db_.get()) == contents);
  const std::unique_ptr<rocksdb::Iterator> entries(db_->NewIterator({}));
  for (int i = 0; i < 5000; ++i) {
    const std::string target = RandomKey(&random_);
    const auto expected = std::ranges::partition_point(
        keys, [&](const std::string& key) { return Compare(key, target) < 0; });
    entries->Seek(target);
    ASSERT_EQ(entries->Valid(), expected != keys.end());
    ASSERT_TRUE(!entries->Valid() || entries->key() == *expected);
  }
  VerifyResult result;
  ASSERT_OK(VerifyTableFile({}, TableFilesIn(db_.path())[0], &result));
  EXPECT_TRUE(result.order_checked);
}

TEST_P(DatomOrderTest, LayerFilePacksEachField) {
  const size_t datoms = Load(Readings()).size();
  ASSERT_OK(db_.CompactAll());
  // A key has 30 bytes, of which the value has 9.
  EXPECT_LT(db_.Property("rocksdb.live-sst-files-size"), 5 * datoms);
}

TEST_P(DatomOrderTest, AFileCountsARangeWithoutReadingIt) {
  const std::vector<std::string> keys = Load(Readings());
  const std::string file = TableFilesIn(db_.path())[0];
  TableFileSummary summary;
  ASSERT_OK(InspectTableFile(options_, file, &summary));
  RangeCount count;
  ASSERT_OK(CountTableRange(options_, file, nullptr, nullptr, &count));
  EXPECT_EQ(count.entries, keys.size());
  EXPECT_EQ(count.data_blocks, summary.columns[0].data_blocks);
  for (int i = 0; i < 50; ++i) {
    const size_t first = random_.Below(keys.size());
    const size_t last = first + random_.Below(keys.size() - first);
    const rocksdb::Slice begin = keys[first];
    const rocksdb::Slice end = keys[last];
    env_.files->bytes_read = 0;
    ASSERT_OK(CountTableRange(options_, file, &begin, &end, &count));
    EXPECT_EQ(count.entries, last - first);
    EXPECT_THAT(env_.files->bytes_read.load(),
                testing::AllOf(testing::Gt(0), testing::Lt(32 << 10)));
  }
  EXPECT_GT(summary.file_bytes, 2 * (32 << 10));
}

INSTANTIATE_TEST_SUITE_P(Each, DatomOrderTest,
                         testing::ValuesIn(datoms::kIndexes),
                         [](const auto& info) {
                           return std::string(
                                      DatomComparator(info.param)->Name())
                               .substr(sizeof("strata"));
                         });

}  // namespace
}  // namespace strata::test
