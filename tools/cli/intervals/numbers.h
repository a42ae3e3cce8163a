// Coordinates as people write them, and as JSON.

#ifndef STRATA_TOOLS_CLI_INTERVALS_NUMBERS_H_
#define STRATA_TOOLS_CLI_INTERVALS_NUMBERS_H_

#include <optional>
#include <string_view>

#include "strata/intervals.h"
#include "tools/cli/output.h"

namespace strata::cli {

std::optional<CoordinateType> ParseCoordinateType(std::string_view name);

// Null unless `text` is a number in the type's range, and whole if the type is.
// It is rounded to the nearest f32 or f64. NaN is no number.
std::optional<Coordinate> ParseCoordinate(std::string_view text,
                                          CoordinateType type);

// An end of a query's range, which may be any number. It is rounded as above,
// so that it equals a coordinate that was written alike.
std::optional<Coordinate> ParseBound(std::string_view text,
                                     CoordinateType type);

// With the fewest digits that give it back. JSON has no number for "Infinity"
// and "-Infinity", which are strings.
Json CoordinateToJson(Coordinate coordinate, CoordinateType type);

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_INTERVALS_NUMBERS_H_
