// The grammar of a command, without CLI11's header, which is slow to compile.
//
//   Command scan = parent.Add("scan", "List rows", "strata tree scan db a/b");
//   const auto& path = scan.Required<std::string>("DB", "The database");
//   const auto& limit = scan.Optional<uint64_t>("--limit", "At most this
//   many"); scan.Run([&] { return Scan(path, limit); });

#ifndef STRATA_TOOLS_CLI_COMMAND_H_
#define STRATA_TOOLS_CLI_COMMAND_H_

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}  // namespace CLI

namespace strata::cli {

inline constexpr int kSuccess = 0;
inline constexpr int kFailure = 1;
inline constexpr int kWrongUsage = 2;

// Copies refer to the same command.
class Command {
 public:
  // The program itself.
  Command(const std::string& description, const std::string& example);

  // A subcommand. A command that has any needs one.
  Command Add(const std::string& name, const std::string& description,
              const std::string& example);

  // A `name` is like "DB" or "--to", and may be followed by a space and the
  // word for its value in the help. T is std::string, or uint64_t, which takes
  // decimal digits only. The results last as long as the program's Command, and
  // have their values when the action runs.
  template <typename T>
  const T& Required(const std::string& name, const std::string& help);
  template <typename T>
  const std::optional<T>& Optional(const std::string& name,
                                   const std::string& help);
  template <typename T>
  const std::vector<T>& Repeated(const std::string& name,
                                 const std::string& help,
                                 bool required = false);
  const bool& Flag(const std::string& name, const std::string& help);

  // Makes it wrong usage to give more than one of these options.
  void Exclusive(const std::vector<std::string>& names);

  // `action` returns the exit code.
  void Run(std::function<int()> action);

  // Runs the command that the arguments name, and returns its exit code.
  int Parse(int argc, char** argv);

 private:
  struct Program;

  Command(std::shared_ptr<Program> program, CLI::App* app);

  std::shared_ptr<Program> program_;
  CLI::App* app_;
};

}  // namespace strata::cli

#endif  // STRATA_TOOLS_CLI_COMMAND_H_
