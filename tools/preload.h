#ifndef STRATA_TOOLS_PRELOAD_H_
#define STRATA_TOOLS_PRELOAD_H_

namespace strata {

// The environment variable that tells the shim which table format to write: a
// string for ParseTable.
inline constexpr char kTableVariable[] = "STRATA_TABLE";

}  // namespace strata

#endif  // STRATA_TOOLS_PRELOAD_H_
