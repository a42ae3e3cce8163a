#include "tests/support/process.h"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>

namespace strata::test {

Process::Process(std::vector<std::string> arguments, const std::string& input) {
  posix_spawn_file_actions_t files;
  posix_spawn_file_actions_init(&files);
  posix_spawn_file_actions_addopen(&files, STDIN_FILENO, input.c_str(),
                                   O_RDONLY, 0);
  posix_spawn_file_actions_addopen(&files, STDOUT_FILENO,
                                   (directory_ / "out").c_str(),
                                   O_WRONLY | O_CREAT, 0600);
  posix_spawn_file_actions_addopen(&files, STDERR_FILENO,
                                   (directory_ / "error").c_str(),
                                   O_WRONLY | O_CREAT, 0600);
  std::vector<char*> pointers(arguments.size() + 1);
  for (size_t i = 0; i < arguments.size(); ++i) {
    pointers[i] = arguments[i].data();
  }
  if (posix_spawnp(&id_, pointers[0], &files, nullptr, pointers.data(),
                   environ) != 0) {
    ADD_FAILURE() << "cannot run " << arguments[0];
    id_ = 0;
  }
  posix_spawn_file_actions_destroy(&files);
}

ProcessResult Process::Wait() {
  int status = 0;
  if (id_ == 0 || waitpid(std::exchange(id_, 0), &status, 0) < 0) {
    return {.exit_code = 127};
  }
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -WTERMSIG(status), out(),
          ReadFile(directory_ / "error")};
}

ProcessResult Process::Kill() {
  if (id_ != 0) {
    kill(id_, SIGKILL);
  }
  return Wait();
}

}  // namespace strata::test
