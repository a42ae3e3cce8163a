#include "tools/cli/output.h"

#include <unistd.h>

#include <iostream>

namespace strata::cli {
namespace {

bool IsWatched() { return isatty(STDERR_FILENO) != 0; }

void ClearProgress() {
  if (IsWatched()) {
    std::cerr << "\r\033[K";
  }
}

}  // namespace

void PrintResult(const Json& result) {
  ClearProgress();
  // A path need not be UTF-8, and JSON must be.
  std::cout << result.dump(-1, ' ', false, Json::error_handler_t::replace)
            << std::endl;
}

void PrintMessage(const std::string& message) {
  ClearProgress();
  std::cerr << "strata: " << message << "\n";
}

int Fail(const rocksdb::Status& failure, int exit_code) {
  PrintMessage(failure.ToString());
  return exit_code;
}

void ShowProgress(const char* verb, uint64_t done, uint64_t total) {
  if (IsWatched()) {
    ClearProgress();
    std::cerr << verb << " " << done << " of " << total << " files";
  }
}

}  // namespace strata::cli
