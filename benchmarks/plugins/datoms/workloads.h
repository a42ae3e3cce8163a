// The transactions that the benchmark loads.

#ifndef STRATA_BENCHMARKS_PLUGINS_DATOMS_WORKLOADS_H_
#define STRATA_BENCHMARKS_PLUGINS_DATOMS_WORKLOADS_H_

#include <cstdint>
#include <functional>
#include <string>

#include "strata/datoms.h"

namespace strata::bench {

// A workload passes each of its transactions to a function, the same each time.
using Commit = std::function<void(const DatomTransaction&)>;
using Workload = std::function<void(const Commit&)>;

// An entity for each row of weather.csv, which refers to its airport.
Workload Weather(const std::string& weather);

// Airports, planes that refer to them, and the weather; and then two rounds of
// changes to the planes.
Workload Flights(const std::string& airports, const std::string& planes,
                 const std::string& weather);

// Transactions of 1,000 datoms: 96 new people with ten attributes, one of them
// a unique identity in random order, and 20 new scores of earlier people.
Workload People(uint64_t datoms);

// Entities with ten attributes and ten versions, each version a round of
// transactions that changes `changed` attributes of every entity.
inline constexpr int kVersions = 10;
Workload Versions(uint64_t entities, int changed);

// One entity with that many values of one attribute, in random order.
Workload LargeSet(uint64_t values, uint64_t per_transaction);

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_PLUGINS_DATOMS_WORKLOADS_H_
