#ifndef STRATA_TESTS_SUPPORT_RANDOM_H_
#define STRATA_TESTS_SUPPORT_RANDOM_H_

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <random>
#include <string>
#include <string_view>

namespace strata::test {

// Gives the same values for a seed on every platform.
class Random {
 public:
  explicit Random(uint64_t seed) : engine_(seed) {}

  uint64_t Next() { return engine_(); }
  uint64_t Below(uint64_t limit) { return engine_() % limit; }
  bool OneIn(uint64_t chances) { return Below(chances) == 0; }

  // Below 2^most_bits, and as likely to be short as long.
  uint64_t Skewed(uint64_t most_bits) {
    return Below(uint64_t{1} << Below(most_bits + 1));
  }

  template <typename T>
  T Pick(std::initializer_list<T> choices) {
    return choices.begin()[Below(choices.size())];
  }

  std::string Bytes(size_t size) {
    std::string bytes(size, '\0');
    uint64_t bits = 0;
    for (size_t i = 0; i < size; ++i) {
      bits = i % 8 == 0 ? Next() : bits >> 8;
      bytes[i] = static_cast<char>(bits);
    }
    return bytes;
  }

  std::string Text(size_t size, std::string_view alphabet) {
    std::string text(size, '\0');
    for (char& letter : text) {
      letter = alphabet[Below(alphabet.size())];
    }
    return text;
  }

  // Of one of kKeyShapes shapes, each hard for packed keys in its own way.
  static constexpr uint64_t kKeyShapes = 5;
  std::string Key(uint64_t shape) {
    using std::string_view_literals::operator""sv;
    switch (shape) {
      case 0:  // Often empty, or a prefix of another, or ending in zeros.
        return Text(Below(12), "\0\0a\xFF"sv);
      case 1:  // Fixed length, with a shared prefix and a shared suffix.
        return "user/" + Text(4, "0123456789") + ".jpg";
      case 2:  // Heads that tie, and long tails.
        return Text(1, "abAB") + std::string(20, '/') + Text(Below(30), "xyXY");
      case 3:
        return Bytes(Below(20));
      default:
        return std::to_string(Skewed(16));
    }
  }

  // Sometimes empty, sometimes larger than a block, and mostly compressible.
  std::string Value() {
    return Text(OneIn(200) ? Below(20000) : Skewed(8), "aaaaabbc");
  }

 private:
  std::mt19937_64 engine_;
};

// `number` in ten digits, so that text order is numeric order.
inline std::string NumberedKey(uint64_t number) {
  const std::string digits = std::to_string(number);
  return "key" + std::string(10 - digits.size(), '0') + digits;
}

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_RANDOM_H_
