// Two processes: a primary, and a worker that compacts its layer files. Here
// the primary starts the worker, and they talk through a shared directory.

#include "remote_compaction.h"

#include <spawn.h>
#include <strata/layer_file.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>

#include "example.h"

namespace {

rocksdb::Env* Files() { return rocksdb::Env::Default(); }

int Worker(const std::string& db_path, const std::string& job) {
  std::string input;
  Check(rocksdb::ReadFileToString(Files(), job + ".input", &input));

  rocksdb::CompactionServiceOptionsOverride plugins;
  plugins.table_factory.reset(strata::NewLayerFileFactory());
  std::string result;
  Check(rocksdb::DB::OpenAndCompact(db_path, job, input, &result, plugins));

  Check(rocksdb::WriteStringToFile(Files(), result, job + ".result"));
  return EXIT_SUCCESS;
}

bool RunWorker(std::string program, std::string db_path, std::string job) {
  std::string role = "worker";
  const std::array<char*, 5> arguments = {program.data(), role.data(),
                                          db_path.data(), job.data(), nullptr};
  pid_t worker = 0;
  int outcome = 0;
  return posix_spawnp(&worker, program.c_str(), nullptr, nullptr,
                      arguments.data(), environ) == 0 &&
         waitpid(worker, &outcome, 0) == worker && outcome == 0;
}

int Primary(const std::string& program, const std::string& directory) {
  const auto service = std::make_shared<BlockingCompactionService>(
      [&](const rocksdb::CompactionServiceJobInfo& info,
          const std::string& input, std::string* result) {
        const std::string job = directory + "/" + std::to_string(info.job_id);
        return WriteStringToFile(Files(), input, job + ".input").ok() &&
               RunWorker(program, info.db_name, job) &&
               ReadFileToString(Files(), job + ".result", result).ok();
      });
  rocksdb::Options options;
  options.table_factory.reset(strata::NewLayerFileFactory());
  options.compaction_service = service;

  const std::unique_ptr<rocksdb::DB> db = OpenDb(options, directory + "/db");
  for (const char* const value : {"old", "new"}) {
    for (int key = 0; key < 1000; ++key) {
      Check(db->Put({}, std::to_string(key), value));
    }
    Check(db->Flush({}));
  }
  Check(db->CompactRange({}, nullptr, nullptr));

  std::string value;
  Check(db->Get({}, "7", &value));
  std::cout << "The worker did " << service->jobs_done() << " compaction\n";
  return service->jobs_done() == 1 && value == "new" &&
                 HasOnlyLayerFiles(db.get())
             ? EXIT_SUCCESS
             : EXIT_FAILURE;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc == 4 && std::string(argv[1]) == "worker") {
    return Worker(argv[2], argv[3]);
  }
  return Primary(argv[0], Scratch(argc, argv));
}
