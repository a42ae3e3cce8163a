// Records and queries, the same for every contender.

#ifndef STRATA_BENCHMARKS_PLUGINS_INTERVALS_WORKLOAD_H_
#define STRATA_BENCHMARKS_PLUGINS_INTERVALS_WORKLOAD_H_

#include <cstddef>
#include <cstdint>
#include <functional>
#include <random>
#include <span>
#include <string>
#include <vector>

#include "strata/intervals.h"

namespace strata::bench {

// The low and the high end of each dimension, in turn.
using Ends = std::span<const double>;

// Every end is a float or a 32-bit integer, which is what SQLite can hold.
struct Boxes {
  size_t dimensions = 0;
  std::vector<double> ends;

  size_t size() const { return ends.size() / (2 * dimensions); }
  Ends operator[](size_t box) const {
    return Ends(ends).subspan(2 * dimensions * box, 2 * dimensions);
  }
};

struct Workload {
  std::string name;
  std::vector<Dimension> dimensions;
  Boxes records;  // A record's id is its number.

  // Real data comes with queries. Otherwise this draws a point, of coordinates
  // from 0 to 1, where a record or a query would be.
  Boxes queries;
  std::function<std::vector<double>(std::mt19937_64*)> draw;

  // Cubes whose `side` is that fraction of each dimension.
  Boxes Queries(size_t count, double side) const;
};

// With more records they are smaller, so that they overlap alike.
Workload UniformBoxes(size_t count);

// Longitude, latitude and seconds. Most are small and lie around 200 towns,
// and 1% are huge and lie anywhere.
Workload ClusteredBoxes(size_t count);

Workload RepeatsAndExons(const std::string& repeats, const std::string& exons);
Workload WorldBoxes(const std::string& path);

}  // namespace strata::bench

#endif  // STRATA_BENCHMARKS_PLUGINS_INTERVALS_WORKLOAD_H_
