// The strata command of this build, and the real data.

#ifndef STRATA_TESTS_SUPPORT_COMMAND_H_
#define STRATA_TESTS_SUPPORT_COMMAND_H_

#include <string>
#include <vector>

#include "tests/support/process.h"

namespace strata::test {

std::string StrataPath();

ProcessResult RunStrata(std::vector<std::string> arguments,
                        const std::string& input = "/dev/null");

// The lines that it prints. It must succeed.
std::vector<std::string> RunStrataJson(std::vector<std::string> arguments,
                                       const std::string& input = "/dev/null");

// The path of a file in the folder STRATA_DATA, or "" if there is none.
std::string DataFile(const std::string& name);

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_COMMAND_H_
