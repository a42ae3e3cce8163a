// Coordinates as codes: unsigned numbers of the same width that sort alike.
//
// An unsigned integer is its own code. A signed one has its top bit inverted,
// and so has a floating-point number that is positive; a negative one has all
// its bits inverted. That puts -0.0 just before 0.0.

#ifndef STRATA_PLUGINS_INTERVALS_CODES_H_
#define STRATA_PLUGINS_INTERVALS_CODES_H_

#include <bit>
#include <cmath>
#include <cstdint>
#include <limits>
#include <optional>
#include <type_traits>

#include "strata/intervals.h"

namespace strata::intervals {

// No argument may be NaN.
template <typename T>
class Codes {
 public:
  using Number = T;

  static uint64_t Encode(T number) {
    const auto bits = std::bit_cast<Bits>(number);
    return kIsFloat && (bits & kSign) != 0 ? static_cast<Bits>(~bits)
                                           : bits ^ kSign;
  }

  static T Decode(uint64_t code) {
    const auto bits = static_cast<Bits>(code);
    return std::bit_cast<T>(static_cast<Bits>(
        kIsFloat && (bits & kSign) == 0 ? ~bits : bits ^ kSign));
  }

  static uint64_t Least() { return Encode(kLeast); }
  static uint64_t Greatest() { return Encode(kGreatest); }

  // The code of `number` itself, if T can hold it.
  static std::optional<uint64_t> Exactly(long double number) {
    const T nearby = Nearby(number);
    return nearby == number ? std::optional(Encode(nearby)) : std::nullopt;
  }

  // The first code that is not below `number`, if there is one.
  static std::optional<uint64_t> AtLeast(long double number) {
    if (number > kGreatest) {
      return std::nullopt;
    }
    const T nearby = Nearby(number);
    const uint64_t code = Encode(nearby) + (nearby < number ? 1 : 0);
    return kIsFloat && number == 0 ? Encode(static_cast<T>(-0.0)) : code;
  }

  // The last code that is not above `number`, if there is one.
  static std::optional<uint64_t> AtMost(long double number) {
    if (number < kLeast) {
      return std::nullopt;
    }
    const T nearby = Nearby(number);
    const uint64_t code = Encode(nearby) - (nearby > number ? 1 : 0);
    return kIsFloat && number == 0 ? Encode(0) : code;
  }

 private:
  using Bits = std::conditional_t<sizeof(T) == 4, uint32_t, uint64_t>;
  using Limits = std::numeric_limits<T>;

  static constexpr bool kIsFloat = std::is_floating_point_v<T>;
  static constexpr Bits kSign =
      std::is_signed_v<T> ? Bits{1} << (8 * sizeof(T) - 1) : 0;
  static constexpr T kLeast = kIsFloat ? -Limits::infinity() : Limits::min();
  static constexpr T kGreatest = kIsFloat ? Limits::infinity() : Limits::max();

  // No other T lies between this and `number`, and a zero has its sign.
  static T Nearby(long double number) {
    if (number < Limits::lowest()) {
      return kLeast;
    }
    return number > Limits::max() ? kGreatest : static_cast<T>(number);
  }
};

// Returns `use(Codes<T>())` for the T that `type` names.
template <typename Use>
auto WithCodes(CoordinateType type, Use use) {
  switch (type) {
    case CoordinateType::kF32:
      return use(Codes<float>());
    case CoordinateType::kF64:
      return use(Codes<double>());
    case CoordinateType::kI32:
      return use(Codes<int32_t>());
    case CoordinateType::kU32:
      return use(Codes<uint32_t>());
    case CoordinateType::kI64:
      return use(Codes<int64_t>());
    case CoordinateType::kU64:
      break;
  }
  return use(Codes<uint64_t>());
}

}  // namespace strata::intervals

#endif  // STRATA_PLUGINS_INTERVALS_CODES_H_
