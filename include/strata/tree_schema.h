// The values, rows and definitions of typed tables. See strata/tree.h.
//
//   const strata::TreeTable voters = {
//       .name = {"role", "voter"},
//       .columns = {{"surname", strata::TreeType::kText},
//                   {"given", strata::TreeType::kText},
//                   {"born", strata::TreeType::kInteger}},
//       .key = {"surname", "given"}};
//   const strata::TreeRow row = {"Nelson", "Willie", 1933};

#ifndef STRATA_TREE_SCHEMA_H_
#define STRATA_TREE_SCHEMA_H_

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace strata {

// Keys are ordered by value; text, bytes and UUIDs by their bytes.
enum class TreeType : uint8_t {
  kBool,     // bool
  kInteger,  // int64_t
  kFloat,  // double. -0 is just below 0. All NaNs are one value, the greatest.
  kDecimal,  // TreeDecimal
  kText,     // std::string, in UTF-8
  kBytes,    // std::string
  kUuid,     // std::string, of 16 bytes
};

// mantissa * 10^exponent. It is stored, and comes back, with no zeros at the
// end of the mantissa; the exponent must then be within -9999 to 9999.
struct TreeDecimal {
  int64_t mantissa = 0;
  int32_t exponent = 0;

  bool operator==(const TreeDecimal&) const = default;
};

// std::monostate is null.
using TreeValue = std::variant<std::monostate, bool, int64_t, double,
                               TreeDecimal, std::string>;

// A value for each column, in the order of the table's definition.
using TreeRow = std::vector<TreeValue>;

// A value for each key column, or for the first few, in the order of the key.
using TreeKey = std::vector<TreeValue>;

inline constexpr size_t kTreeMostColumns = 4096;
inline constexpr size_t kTreeMostKeyColumns = 16;
inline constexpr size_t kTreeLongestName = 120;  // Bytes, as a filename.
inline constexpr size_t kTreeLongestKey = 2000;  // Bytes, as a filename.
inline constexpr size_t kTreeLargestRow = size_t{64} << 20;

// Any UTF-8 that is not empty. The schema "meta" is reserved.
struct TreeTableName {
  std::string schema;
  std::string table;

  bool operator==(const TreeTableName&) const = default;
  bool operator<(const TreeTableName& other) const {
    return schema != other.schema ? schema < other.schema : table < other.table;
  }
};

struct TreeColumn {
  std::string name;
  TreeType type = TreeType::kText;

  // Refuses null. Key columns always do.
  bool required = false;

  bool operator==(const TreeColumn&) const = default;
};

struct TreeTable {
  TreeTableName name;
  std::vector<TreeColumn> columns;

  // The names of the primary key's columns. If there are none, the table gains
  // a last column, "uuid", as its key, and has no sort numbers.
  std::vector<std::string> key;

  // Whether filenames in git begin with a number that puts them in key order.
  // Without, names must sort by themselves: no key column may be a number, no
  // key value may be empty, and text may hold only letters, digits and other
  // characters above '/' that need no escape, but no '~'.
  bool sort_numbers = true;

  bool operator==(const TreeTable&) const = default;
};

// How a table's rows are divided among files and directories.
struct TreeArrangement {
  // Whether a file is a page of many rows, or one row.
  bool pages = false;

  // The usual number of rows in a page, and of entries in a directory: each 4
  // to 65536. A fresh export has from half to twice as many.
  uint64_t page_rows = 256;
  uint64_t fan_out = 100;

  // Each value of this many leading key columns has a directory of its own.
  // The last key column never does.
  uint64_t key_directories = 0;

  bool operator==(const TreeArrangement&) const = default;
};

// "bool", "int", "float", "decimal", "text", "bytes" or "uuid". Parsing also
// takes their usual synonyms.
std::string_view TreeTypeName(TreeType type);
std::optional<TreeType> ParseTreeType(std::string_view name);

// A value as filenames spell it before escaping: "t" or "f", the fewest digits
// that give a number back, bytes in hexadecimal, a UUID in its five groups.
// Parsing also takes "true" and "false".
// REQUIRES: `value` is a valid one of `type`, and not null.
std::string FormatTreeValue(TreeType type, const TreeValue& value);
std::optional<TreeValue> ParseTreeValue(TreeType type, std::string_view text);

}  // namespace strata

#endif  // STRATA_TREE_SCHEMA_H_
