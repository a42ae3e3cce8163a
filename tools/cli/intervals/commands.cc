#include "tools/cli/commands.h"

namespace strata::cli {

void AddIntervalsCommands(Command /*program*/) {}

}  // namespace strata::cli
