// Search in a sorted array of small integers, with the widest vector
// instructions that the processor has.

#ifndef STRATA_TABLE_FORMAT_BLOCK_VECTOR_SEARCH_H_
#define STRATA_TABLE_FORMAT_BLOCK_VECTOR_SEARCH_H_

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>

namespace strata::block {

using CountLessFunction = size_t (*)(const char* integers, size_t count,
                                     uint64_t target);

// For integers of 1, 2, 4 and 8 bytes.
using SearchKernels = std::array<CountLessFunction, 4>;

// Asks Highway for the best instruction set. Tests and benchmarks restrict its
// choice to reach the others.
SearchKernels SelectSearchKernels();

// How many of `count` ascending integers of `width` bytes are below `target`.
// REQUIRES: `target` fits `width`; kSlack readable bytes follow the integers.
inline size_t CountLess(const char* integers, size_t width, size_t count,
                        uint64_t target) {
  static const SearchKernels kKernels = SelectSearchKernels();
  return kKernels[std::countr_zero(width)](integers, count, target);
}

}  // namespace strata::block

#endif  // STRATA_TABLE_FORMAT_BLOCK_VECTOR_SEARCH_H_
