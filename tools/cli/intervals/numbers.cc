#include "tools/cli/intervals/numbers.h"

#include <array>
#include <charconv>
#include <cmath>

#include "absl/strings/match.h"
#include "plugins/intervals/codes.h"

namespace strata::cli {
namespace {

template <typename T>
std::optional<Coordinate> Parse(std::string_view text) {
  if (text.starts_with('+') && !text.starts_with("+-")) {
    text.remove_prefix(1);
  }
  // A spreadsheet may write a whole number as 5.00. One that it writes with an
  // exponent has lost digits.
  if (const size_t last = text.find_last_not_of('0');
      std::is_integral_v<T> && last != std::string_view::npos &&
      text[last] == '.') {
    text = text.substr(0, last);
  }
  T number{};
  const char* const end = text.data() + text.size();
  const auto [rest, error] = std::from_chars(text.data(), end, number);
  if (error != std::errc() || rest != end || std::isnan(number)) {
    return std::nullopt;
  }
  return number;
}

// The double that is written as `number` is.
double Widen(float number) {
  std::array<char, 32> text;
  const char* const end = std::to_chars(text.begin(), text.end(), number).ptr;
  double wide = number;
  std::from_chars(text.begin(), end, wide);
  return wide;
}

}  // namespace

std::optional<CoordinateType> ParseCoordinateType(std::string_view name) {
  for (int number = 0; number <= static_cast<int>(CoordinateType::kU64);
       ++number) {
    const auto type = static_cast<CoordinateType>(number);
    if (absl::EqualsIgnoreCase(std::string(name), CoordinateTypeName(type))) {
      return type;
    }
  }
  return std::nullopt;
}

std::optional<Coordinate> ParseCoordinate(std::string_view text,
                                          CoordinateType type) {
  return intervals::WithCodes(type, [&](auto codes) {
    return Parse<typename decltype(codes)::Number>(text);
  });
}

std::optional<Coordinate> ParseBound(std::string_view text,
                                     CoordinateType type) {
  const std::optional<Coordinate> of_type = ParseCoordinate(text, type);
  return of_type.has_value() ? of_type : Parse<long double>(text);
}

Json CoordinateToJson(Coordinate coordinate, CoordinateType type) {
  if (type != CoordinateType::kF32 && type != CoordinateType::kF64) {
    return coordinate < 0 ? Json(coordinate.as<int64_t>())
                          : Json(coordinate.as<uint64_t>());
  }
  const double number = type == CoordinateType::kF32
                            ? Widen(coordinate.as<float>())
                            : coordinate.as<double>();
  if (std::isinf(number)) {
    return number < 0 ? "-Infinity" : "Infinity";
  }
  const bool is_plain_integer = number == std::trunc(number) &&
                                std::abs(number) < 1e15 &&
                                (number != 0 || !std::signbit(number));
  return is_plain_integer ? Json(static_cast<int64_t>(number)) : Json(number);
}

}  // namespace strata::cli
