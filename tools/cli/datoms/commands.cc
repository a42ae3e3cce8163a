#include "tools/cli/commands.h"

namespace strata::cli {

void AddDatomsCommands(Command /*program*/) {}

}  // namespace strata::cli
