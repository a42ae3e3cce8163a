// Keeps a join of airports and hourly weather up to date.
//
//   example_zset_join SCRATCH [DATA]
//
// DATA is a folder with airports.csv and weather.csv of the tidyverse's
// nycflights13 (CC0). Without it, a few made-up rows stand in.

#include "zset_join.h"

#include <cstdlib>
#include <iostream>

#include "example.h"

namespace {

example::Changes Insertions(const std::vector<example::Row>& rows) {
  example::Changes changes;
  for (const example::Row& row : rows) {
    ++changes[row];
  }
  return changes;
}

void Report(const example::Join& join, uint64_t time, const char* event) {
  int64_t count = 0;
  const auto rows = join.joined().NewCursor({}, time);
  for (rows->SeekToFirst(); rows->Valid(); rows->Next()) {
    count += rows->weight();
  }
  Check(rows->status());
  std::cout << "time " << time << ", " << event << ": " << count << " rows\n";
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2 && argc != 3) {
    std::cerr << "usage: " << argv[0] << " SCRATCH [DATA]\n";
    return 2;
  }
  std::vector<example::Row> airports = {{"EWR", "Newark"}, {"JFK", "Kennedy"}};
  std::vector<example::Row> weather = {
      {"EWR", "noon,fog"}, {"JFK", "noon,sun"}, {"JFK", "night,rain"}};
  if (argc == 3) {
    airports = example::ReadTable(std::string(argv[2]) + "/airports.csv");
    weather = example::ReadTable(std::string(argv[2]) + "/weather.csv");
    if (airports.empty() || weather.empty()) {
      Check(rocksdb::Status::NotFound("airports.csv and weather.csv", argv[2]));
    }
  }

  example::Join join;
  Check(join.Open(std::string(argv[1]) + "/join"));
  Check(join.Step(1, Insertions(airports), Insertions(weather)));
  Report(join, 1, "both tables loaded");

  example::Changes closure;
  for (const example::Row& airport : airports) {
    if (airport.key == "EWR") {
      closure[airport] = -1;
    }
  }
  Check(join.Step(2, closure, {}));
  Report(join, 2, "Newark deleted");

  Check(join.Step(3, {}, {{weather.back(), -1}}));
  Report(join, 3, "one observation deleted");

  Report(join, 1, "as it was");
  Check(join.ForgetBefore(3));
}
