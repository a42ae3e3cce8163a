#include "tests/support/command.h"

#include <cstdlib>
#include <filesystem>
#include <utility>

#include "absl/strings/str_split.h"

namespace strata::test {

std::string StrataPath() {
  return std::filesystem::read_symlink("/proc/self/exe")
      .replace_filename("strata");
}

ProcessResult RunStrata(std::vector<std::string> arguments,
                        const std::string& input) {
  arguments.insert(arguments.begin(), StrataPath());
  return Process(std::move(arguments), input).Wait();
}

std::vector<std::string> RunStrataJson(std::vector<std::string> arguments,
                                       const std::string& input) {
  const ProcessResult result = RunStrata(std::move(arguments), input);
  EXPECT_EQ(result.exit_code, 0) << result.error;
  return absl::StrSplit(result.out, '\n', absl::SkipEmpty());
}

std::string DataFile(const std::string& name) {
  const char* const folder = std::getenv("STRATA_DATA");
  const std::string path = folder != nullptr ? folder + ("/" + name) : "";
  return std::filesystem::exists(path) ? path : "";
}

}  // namespace strata::test
