// Rows and definitions as the command prints them.

#ifndef STRATA_TOOLS_CLI_TREE_ROW_JSON_H_
#define STRATA_TOOLS_CLI_TREE_ROW_JSON_H_

#include <cmath>
#include <string>
#include <variant>

#include "strata/tree_schema.h"
#include "tools/cli/output.h"

namespace strata::cli {

// What JSON has no exact form for is a string, as a filename would spell it.
inline Json ValueJson(TreeType type, const TreeValue& value) {
  if (std::holds_alternative<std::monostate>(value)) {
    return nullptr;
  }
  if (type == TreeType::kBool) {
    return std::get<bool>(value);
  }
  if (type == TreeType::kInteger) {
    return std::get<int64_t>(value);
  }
  if (type == TreeType::kFloat && std::isfinite(std::get<double>(value))) {
    return std::get<double>(value);
  }
  return FormatTreeValue(type, value);
}

inline Json RowJson(const TreeTable& table, const TreeRow& row) {
  Json::object_t object;
  object.reserve(row.size());
  for (size_t i = 0; i < row.size(); ++i) {
    // Unlike operator[], this does not search the names so far.
    object.emplace_back(table.columns[i].name,
                        ValueJson(table.columns[i].type, row[i]));
  }
  return object;
}

inline std::string ArgumentFor(const TreeTableName& name) {
  return name.schema + "/" + name.table;
}

inline Json TableJson(const TreeTable& table) {
  Json::object_t types;
  for (const TreeColumn& column : table.columns) {
    types.emplace_back(column.name, TreeTypeName(column.type));
  }
  return {{"table", ArgumentFor(table.name)},
          {"key", table.key},
          {"columns", types},
          {"sort_numbers", table.sort_numbers}};
}

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_TREE_ROW_JSON_H_
