// What the examples share. None of it is Strata's.

#ifndef STRATA_DOCS_EXAMPLES_EXAMPLE_H_
#define STRATA_DOCS_EXAMPLES_EXAMPLE_H_

#include <rocksdb/db.h>
#include <rocksdb/version.h>

#include <cstdlib>
#include <iostream>
#include <memory>
#include <string>

inline void Check(const rocksdb::Status& status) {
  if (!status.ok()) {
    std::cerr << status.ToString() << "\n";
    std::_Exit(EXIT_FAILURE);
  }
}

// Each example takes a directory to work in.
inline std::string Scratch(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: " << argv[0] << " DIRECTORY\n";
    std::_Exit(2);
  }
  return argv[1];
}

inline std::unique_ptr<rocksdb::DB> OpenDb(rocksdb::Options options,
                                           const std::string& path) {
  options.create_if_missing = true;
  std::unique_ptr<rocksdb::DB> db;
#if ROCKSDB_MAJOR >= 10
  Check(rocksdb::DB::Open(options, path, &db));
#else
  rocksdb::DB* opened = nullptr;
  Check(rocksdb::DB::Open(options, path, &opened));
  db.reset(opened);
#endif
  return db;
}

// Whether the database has table files, and all are layer files.
inline bool HasOnlyLayerFiles(rocksdb::DB* db) {
  rocksdb::TablePropertiesCollection tables;
  Check(db->GetPropertiesOfAllTables(&tables));
  for (const auto& [path, properties] : tables) {
    if (properties->user_collected_properties.count("strata.format") == 0) {
      return false;
    }
  }
  return !tables.empty();
}

#endif  // STRATA_DOCS_EXAMPLES_EXAMPLE_H_
