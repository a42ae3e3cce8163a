// The strata command of this build, and the real data.

#ifndef STRATA_TESTS_SUPPORT_COMMAND_H_
#define STRATA_TESTS_SUPPORT_COMMAND_H_

#include <string>
#include <vector>

#include "absl/base/config.h"
#include "tests/support/process.h"

// Begins a test that preloads the library into one of RocksDB's tools.
#if defined(ABSL_HAVE_ADDRESS_SANITIZER) || defined(ABSL_HAVE_THREAD_SANITIZER)
#define SKIP_IF_SANITIZED() \
  GTEST_SKIP() << "an ordinary program cannot load a sanitized library"
#else
#define SKIP_IF_SANITIZED() static_cast<void>(0)
#endif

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
