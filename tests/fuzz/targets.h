// Fuzz targets for every decoder. Each takes any bytes, repairs the checksums
// that would keep them from the decoders, and reads all that it can.

#ifndef STRATA_TESTS_FUZZ_TARGETS_H_
#define STRATA_TESTS_FUZZ_TARGETS_H_

#include <string>
#include <string_view>
#include <vector>

namespace strata::fuzz {

struct Target {
  // Returns whether the input was accepted as sound.
  bool (*run)(std::string_view input);
  // Sound inputs to start from.
  std::vector<std::string> (*seeds)();
};

// One payload, after a letter for its type: columns, rows, filters, metadata.
extern const Target kBlock;

// A layer file: frames, codecs, trees, cursors and the verifier.
extern const Target kLayerFile;

// An SST through RocksDB: the envelope, the key schema, look-ups and iterators.
extern const Target kSst;

// What a typed table stores: a definition, a key and a row; and a filename.
extern const Target kTreeRow;

// A tree in TreeFormat: meta, names, rows and pages, searches and diffs.
extern const Target kTree;

}  // namespace strata::fuzz

#endif  // STRATA_TESTS_FUZZ_TARGETS_H_
