#include "tools/cli/commands.h"

namespace strata::cli {

void AddTreeCommands(Command /*program*/) {}

}  // namespace strata::cli
