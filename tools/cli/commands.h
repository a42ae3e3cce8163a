// The commands, with their arguments parsed. Each returns the exit code.

#ifndef STRATA_TOOLS_CLI_COMMANDS_H_
#define STRATA_TOOLS_CLI_COMMANDS_H_

#include <optional>
#include <string>
#include <vector>

namespace strata::cli {

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kWrongUsage = 2;

// Returns only if the program cannot be started.
int Run(const std::optional<std::string>& table,
        std::vector<std::string> program);

int Inspect(const std::string& file, bool as_json);
int Verify(const std::string& database_or_file);
int Migrate(const std::string& database, const std::string& table);
int Repair(const std::string& database);

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_COMMANDS_H_
