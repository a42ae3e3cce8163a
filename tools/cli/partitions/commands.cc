#include "tools/cli/commands.h"

namespace strata::cli {

void AddPartitionsCommands(Command /*program*/) {}

}  // namespace strata::cli
