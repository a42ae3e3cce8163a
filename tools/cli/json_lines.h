#ifndef STRATA_TOOLS_CLI_JSON_LINES_H_
#define STRATA_TOOLS_CLI_JSON_LINES_H_

#include <cstddef>
#include <functional>
#include <string>

#include "rocksdb/status.h"
#include "tools/cli/output.h"

namespace strata::cli {

inline constexpr size_t kDeepestJson = 64;

// Parses one JSON value. It refuses deeper nesting than kDeepestJson, a name
// that an object repeats, and a whole number that 64 bits do not hold.
rocksdb::Status ParseJson(const std::string& text, Json* value);

// IOError, unless the FILE argument can be read. For calling before
// a database is created.
rocksdb::Status CheckReadable(const std::string& file);

// Calls `use` with the JSON value on each line of a FILE argument, as the lines
// arrive, until one is malformed or `use` fails. That failure is returned, with
// the file's name and the line's number. Takes UTF-8, UTF-16 and any line ends,
// and skips blank lines.
rocksdb::Status ForEachJsonLine(
    const std::string& file,
    const std::function<rocksdb::Status(const Json&)>& use);

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_JSON_LINES_H_
