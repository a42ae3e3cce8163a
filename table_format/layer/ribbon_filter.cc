#include "table_format/layer/ribbon_filter.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <bit>
#include <vector>

// Highway includes this file again for each instruction set.
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "table_format/layer/ribbon_filter.cc"
#include "hwy/foreach_target.h"
#include "hwy/highway.h"

HWY_BEFORE_NAMESPACE();
namespace strata::layer::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

// A plane to a lane. Stopping at the first odd plane would do less work, but
// on a branch that cannot be predicted.
bool AllEven(const char* first, const char* second, uint64_t low, uint64_t high,
             size_t planes) {
  const hn::CappedTag<uint64_t, block::kSlack / 8> tag;
  const auto* const firsts = reinterpret_cast<const uint64_t*>(first);
  const auto* const seconds = reinterpret_cast<const uint64_t*>(second);
  auto odd = hn::Zero(tag);
  for (size_t at = 0; at < planes; at += hn::Lanes(tag)) {
    auto bits = hn::Xor(hn::And(hn::LoadU(tag, firsts + at), hn::Set(tag, low)),
                        hn::And(hn::LoadU(tag, seconds + at), hn::Set(tag, high)));
    bits = hn::Xor(bits, hn::ShiftRight<32>(bits));
    bits = hn::Xor(bits, hn::ShiftRight<16>(bits));
    bits = hn::Xor(bits, hn::ShiftRight<8>(bits));
    bits = hn::Xor(bits, hn::ShiftRight<4>(bits));
    bits = hn::Xor(bits, hn::ShiftRight<2>(bits));
    bits = hn::Xor(bits, hn::ShiftRight<1>(bits));
    odd = hn::Or(odd, hn::IfThenElseZero(hn::FirstN(tag, planes - at), bits));
  }
  return hn::AllFalse(tag, hn::TestBit(odd, hn::Set(tag, 1)));
}

// Back substitution, from the last position to the first. This is scalar code;
// it is here to be compiled with the population count instruction. Each bit
// waits for the one before, so several planes are solved side by side.
void Solve(const uint64_t* equations, size_t segments, size_t planes,
           char* words) {
  constexpr size_t kAbreast = 4;
  for (size_t plane = 0; plane < planes; plane += kAbreast) {
    std::array<uint64_t, kAbreast> windows{};
    for (size_t segment = segments; segment-- > 0;) {
      const uint64_t* const here = equations + 64 * segment;
      const uint64_t place = segment * planes + plane;
      uint64_t noise = XXH3_64bits(&place, sizeof(place));
      for (size_t at = 64; at-- > 0;) {
        noise = (noise ^ (noise >> 29)) * 0xBF58476D1CE4E5B9 + 1;
        const uint64_t equation = here[at];
        const uint64_t free_bits = (noise >> 60) & ((equation & 1) - 1);
#pragma GCC unroll 4
        for (size_t i = 0; i < kAbreast; ++i) {
          const uint64_t later = windows[i] << 1;
          const uint64_t parity = __builtin_popcountll(later & equation);
          windows[i] = later | ((parity ^ (free_bits >> i)) & 1);
        }
      }
      for (size_t i = 0; i < std::min(kAbreast, planes - plane); ++i) {
        block::Store(words + 8 * (place + i), windows[i]);
      }
    }
  }
}

RibbonKernels Kernels() { return {AllEven, Solve}; }

}  // namespace strata::layer::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace strata::layer {
namespace {

constexpr size_t kMostSegments = size_t{1} << 20;

// Gaussian elimination, an equation at a time. Position i keeps at most one
// equation, which begins there.
std::vector<uint64_t> Eliminate(std::span<const uint64_t> hashes,
                                size_t segments) {
  constexpr size_t kLookAhead = 8;
  std::vector<uint64_t> equations(64 * segments);
  for (size_t i = 0; i < hashes.size(); ++i) {
    if (i + kLookAhead < hashes.size()) {
      __builtin_prefetch(
          &equations[RibbonFilter::Start(hashes[i + kLookAhead], segments)]);
    }
    uint64_t* position = &equations[RibbonFilter::Start(hashes[i], segments)];
    uint64_t pattern = RibbonFilter::Pattern(hashes[i]);
    // An equation that is met again follows from the earlier ones.
    while (*position != 0 && *position != pattern) {
      pattern ^= *position;
      const int skipped = std::countr_zero(pattern);
      position += skipped;
      pattern >>= skipped;
    }
    *position = pattern;
  }
  return equations;
}

}  // namespace

HWY_EXPORT(Kernels);

RibbonKernels SelectRibbonKernels() { return HWY_DYNAMIC_DISPATCH(Kernels)(); }

uint64_t FilterHash(std::string_view key, uint64_t group_begin) {
  return XXH3_64bits_withSeed(key.data(), key.size(), group_begin);
}

void AppendRibbonFilter(std::span<const uint64_t> hashes, int bits,
                        block::Buffer* out) {
  // Where equations crowd, they force whole windows to zero, and everything
  // passes. An eighth of the positions is therefore left free, and a small
  // filter gets a spare segment.
  const size_t planes = bits * 7 / 8;
  const size_t segments = std::max(hashes.size() * bits / planes / 64,
                                   hashes.size() * 9 / 8 / 64 + 2);
  out->AppendFixed<uint8_t>(planes);
  out->AppendVarint(segments);
  SelectRibbonKernels().solve(Eliminate(hashes, segments).data(), segments,
                              planes, out->Extend(8 * segments * planes));
}

void RibbonFilter::Parse(block::ByteReader* input) {
  planes_ = input->Fixed<uint8_t>();
  const uint64_t segments = input->Varint();
  if (planes_ == 0 || segments == 0 || segments > kMostSegments) {
    input->Fail();
  }
  segments_ = segments;
  words_ = input->Bytes(8 * segments * planes_).data();
}

}  // namespace strata::layer
#endif
