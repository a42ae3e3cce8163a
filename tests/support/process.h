#ifndef STRATA_TESTS_SUPPORT_PROCESS_H_
#define STRATA_TESTS_SUPPORT_PROCESS_H_

#include <sys/types.h>

#include <string>
#include <vector>

#include "tests/support/database.h"

namespace strata::test {

struct ProcessResult {
  int exit_code = 0;  // Or minus the signal that ended it.
  std::string out;
  std::string error;
};

// Runs a program, found on PATH, with no shell in between.
class Process {
 public:
  explicit Process(std::vector<std::string> arguments,
                   const std::string& input = "/dev/null");
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() { Kill(); }

  // What it has written so far.
  std::string out() const { return ReadFile(directory_ / "out"); }

  ProcessResult Wait();
  ProcessResult Kill();  // With SIGKILL.

 private:
  TemporaryDirectory directory_;
  pid_t id_ = 0;  // 0 once it has ended.
};

}  // namespace strata::test

#endif  // STRATA_TESTS_SUPPORT_PROCESS_H_
