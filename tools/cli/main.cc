// The strata command: its grammar and its help.

#include <CLI/CLI.hpp>
#include <exception>
#include <iostream>
#include <optional>
#include <string>
#include <vector>

#include "tools/cli/commands.h"

namespace strata::cli {
namespace {

int Main(int argc, char** argv) {
  CLI::App app("Tools for RocksDB databases that use Strata's plugins.",
               "strata");
  app.set_version_flag("--version", STRATA_VERSION);
  app.footer("Example:\n  strata run --table LayerFile -- db_bench");
  app.require_subcommand(1);
  const auto add_command = [&](const char* name, const char* description,
                               const std::string& example) {
    return app.add_subcommand(name, description)
        ->footer("Example:\n  " + example);
  };
  int exit_code = kSuccess;
  std::string path;
  std::string table;

  CLI::App* const run = add_command(
      "run", "Run an unmodified program, which can then read layer files",
      "strata run --table 'id=LayerFile;columns=2' -- db_bench "
      "--bloom_bits=10");
  const CLI::Option* const run_table =
      run->add_option("--table", table,
                      "LayerFile or an option string: write layer files too")
          ->type_name("OPTIONS");
  // CLI11 would take apart arguments like "[a,b]", so it never sees the
  // program's.
  char** const end = argv + argc;
  char** const dashes = argc > 1 && std::string(argv[1]) == "run"
                            ? std::find(argv, end, std::string("--"))
                            : end;
  run->description(run->get_description() +
                   ": run [OPTIONS] -- PROGRAM [ARG...]");
  run->callback([&] {
    exit_code =
        Run(run_table->count() != 0 ? std::optional(table) : std::nullopt,
            {dashes == end ? end : dashes + 1, end});
  });

  bool as_json = false;
  CLI::App* const inspect = add_command("inspect", "Describe a table file",
                                        "strata inspect db/000012.sst --json");
  inspect->add_option("FILE", path, "A table file of either format, or -")
      ->required();
  inspect->add_flag("--json", as_json, "Print one line of JSON");
  inspect->callback([&] { exit_code = Inspect(path, as_json); });

  CLI::App* const verify =
      add_command("verify", "Check every checksum and invariant of table files",
                  "strata verify db");
  verify->add_option("DB_OR_FILE", path, "A database, a table file, or -")
      ->required();
  verify->callback([&] { exit_code = Verify(path); });

  CLI::App* const migrate = add_command(
      "migrate", "Convert a closed database to another table format",
      "strata migrate db --to 'id=LayerFile;block_cache=1G'");
  migrate->add_option("DB", path, "The database's directory")->required();
  migrate
      ->add_option("--to", table,
                   "LayerFile, BlockBasedTable or an option string")
      ->type_name("OPTIONS")
      ->required();
  migrate->callback([&] { exit_code = Migrate(path, table); });

  CLI::App* const repair = add_command(
      "repair", "Rebuild a database's manifest from its table and log files",
      "strata repair db");
  repair->add_option("DB", path, "The database's directory")->required();
  repair->callback([&] { exit_code = Repair(path); });

  try {
    app.parse(static_cast<int>(dashes - argv), argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? kSuccess : kWrongUsage;
  }
  if (!std::cout.flush()) {
    std::cerr << "strata: cannot write to standard output\n";
    return kFailure;
  }
  return exit_code;
}

}  // namespace
}  // namespace strata::cli

int main(int argc, char** argv) {
  try {
    return strata::cli::Main(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "strata: " << error.what() << "\n";
    return strata::cli::kFailure;
  }
}
