// The manual's incremental join, against joining the tables afresh.

#include <gtest/gtest.h>

#include <optional>

#include "docs/examples/zset_join.h"
#include "tests/support/command.h"
#include "tests/support/database.h"
#include "tests/support/random.h"

namespace strata::test {
namespace {

using example::Changes;
using example::Row;

Changes Recompute(const Changes& airports, const Changes& weather) {
  Changes joined;
  for (const auto& [hour, hours] : weather) {
    for (auto airport = airports.lower_bound({hour.key, ""});
         airport != airports.end() && airport->first.key == hour.key;
         ++airport) {
      joined[{hour.key, airport->first.value + "," + hour.value}] +=
          airport->second * hours;
    }
  }
  return joined;
}

Changes Read(const example::Join& join, uint64_t time) {
  Changes joined;
  const auto rows = join.joined().NewCursor({}, time);
  for (rows->SeekToFirst(); rows->Valid(); rows->Next()) {
    joined[{rows->key().ToString(), rows->value().ToString()}] = rows->weight();
  }
  EXPECT_OK(rows->status());
  return joined;
}

// Inserts or deletes each of `rows` with a chance of one in `chances`.
Changes Change(const std::vector<Row>& rows, uint64_t chances, Changes* table,
               Random* random) {
  Changes changes;
  for (const Row& row : rows) {
    if (random->OneIn(chances)) {
      const int64_t weight = table->contains(row) && !random->OneIn(4) ? -1 : 1;
      changes[row] += weight;
      if (((*table)[row] += weight) == 0) {
        table->erase(row);
      }
    }
  }
  return changes;
}

void CheckJoin(const std::vector<Row>& all_airports,
               const std::vector<Row>& all_weather, uint64_t steps) {
  const TemporaryDirectory directory;
  Random random(steps);
  std::optional<example::Join> join;
  Changes airports;
  Changes weather;
  Changes previous;
  size_t rows_compared = 0;
  for (uint64_t time = 1; time <= steps; ++time) {
    SCOPED_TRACE(time);
    if (time % 5 == 1) {
      ASSERT_OK(join.emplace().Open(directory / "db"));
      ASSERT_OK(join->ForgetBefore(time - 1));
    }
    const Changes new_airports = Change(all_airports, 3, &airports, &random);
    const Changes new_weather =
        Change(all_weather, time == 1 ? 1 : 10, &weather, &random);
    ASSERT_OK(join->Step(time, new_airports, new_weather));
    ASSERT_TRUE(Read(*join, time - 1) == previous);
    previous = Recompute(airports, weather);
    ASSERT_TRUE(Read(*join, time) == previous);
    rows_compared += previous.size();
  }
  EXPECT_GT(rows_compared, all_weather.size());
}

TEST(IncrementalJoin, AgreesWithRecomputingOnMadeUpTables) {
  std::vector<Row> airports;
  std::vector<Row> weather;
  for (int row = 0; row < 300; ++row) {
    if (row < 30) {
      airports.push_back({std::to_string(row % 12), std::to_string(row)});
    }
    weather.push_back({std::to_string(2 + row % 13), std::to_string(row)});
  }
  CheckJoin(airports, weather, 40);
}

TEST(IncrementalJoin, AgreesWithRecomputingOnAirportsAndWeather) {
  if (DataFile("airports.csv").empty() || DataFile("weather.csv").empty()) {
    GTEST_SKIP() << "STRATA_DATA has no airports.csv and weather.csv";
  }
  const auto airports = example::ReadTable(DataFile("airports.csv"));
  const auto weather = example::ReadTable(DataFile("weather.csv"));
  ASSERT_EQ(airports.size(), 1458);
  ASSERT_EQ(weather.size(), 26115);
  CheckJoin(airports, weather, 12);
}

}  // namespace
}  // namespace strata::test
