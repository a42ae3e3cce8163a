// A homogeneous ribbon filter (Dillinger and Walzer, 2021).
//
//   u8 planes | varint segments | u64 words[segments][planes]
//
// The filter is `planes` strings of 64 * segments bits. A hash picks a window
// of 64 positions and a pattern of bits in it, and may be a member if, in every
// plane, an even number of the bits under the pattern are set. The builder
// solves those equations for the members, and fills what they leave open with
// noise, so another hash passes each plane with probability 1/2.
//
// At 8 bits a member that is 0.8% of false positives, and at 16 it is 0.01%; a
// Bloom filter would give at least 2.2% and 0.05%.

#ifndef STRATA_TABLE_FORMAT_LAYER_RIBBON_FILTER_H_
#define STRATA_TABLE_FORMAT_LAYER_RIBBON_FILTER_H_

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

#include "table_format/block/buffer.h"
#include "table_format/block/bytes.h"

namespace strata::layer {

inline constexpr int kLeastFilterBits = 2;
inline constexpr int kMostFilterBits = 32;

// The hash of a key in the row group that begins at row `group_begin`.
uint64_t FilterHash(std::string_view key, uint64_t group_begin);

// Appends a filter of `bits` for each of `hashes`.
void AppendRibbonFilter(std::span<const uint64_t> hashes, int bits,
                        block::Buffer* out);

struct RibbonKernels {
  // Whether `first[i] & low` and `second[i] & high` have an even number of bits
  // between them, for each i below `planes`.
  bool (*all_even)(const char* first, const char* second, uint64_t low,
                   uint64_t high, size_t planes);
  // Writes the words that satisfy `equations`, one for each position.
  void (*solve)(const uint64_t* equations, size_t segments, size_t planes,
                char* words);
};

// Asks Highway for the best instruction set.
RibbonKernels SelectRibbonKernels();

// A view of an encoded filter.
class RibbonFilter {
 public:
  // Reads a filter, or fails `input`.
  // REQUIRES: kSlack readable bytes follow the input.
  void Parse(block::ByteReader* input);

  bool MayContain(uint64_t hash) const {
    static const RibbonKernels kKernels = SelectRibbonKernels();
    const size_t start = Start(hash, segments_);
    const size_t shift = start % 64;
    const uint64_t pattern = Pattern(hash);
    return kKernels.all_even(Segment(start / 64), Segment((start + 63) / 64),
                             pattern << shift, pattern >> 1 >> (63 - shift),
                             planes_);
  }

  // Starts fetching the memory that MayContain(hash) reads.
  void Prefetch(uint64_t hash) const {
    const size_t segment = Start(hash, segments_) / 64;
    __builtin_prefetch(Segment(segment));
    __builtin_prefetch(Segment(segment + 1));
    __builtin_prefetch(Segment(segment + 2) - 1);
  }

  static size_t Start(uint64_t hash, size_t segments) {
    return ((hash >> 32) * (64 * segments - 63)) >> 32;
  }
  static uint64_t Pattern(uint64_t hash) {
    return (hash * 0x9E3779B97F4A7C15) | 1;
  }

 private:
  const char* Segment(size_t segment) const {
    return words_ + segment * planes_ * 8;
  }

  const char* words_ = nullptr;
  uint32_t segments_ = 0;
  uint32_t planes_ = 0;
};

}  // namespace strata::layer

#endif  // STRATA_TABLE_FORMAT_LAYER_RIBBON_FILTER_H_
