#ifndef STRATA_TOOLS_CLI_INTERVALS_LOAD_H_
#define STRATA_TOOLS_CLI_INTERVALS_LOAD_H_

#include <string>
#include <vector>

namespace strata::cli {

struct IntervalLoad {
  std::string database;
  std::string family;
  std::string file;
  std::string id_column;
  std::vector<std::string> dimensions;  // NAME=COLUMN[:COLUMN][@TYPE]
};

// Checks the whole file before it opens the database. Returns the exit code.
int LoadIntervals(const IntervalLoad& load);

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_INTERVALS_LOAD_H_
