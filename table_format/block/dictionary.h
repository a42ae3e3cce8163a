// Compression dictionaries, made from samples of the data.

#ifndef STRATA_TABLE_FORMAT_BLOCK_DICTIONARY_H_
#define STRATA_TABLE_FORMAT_BLOCK_DICTIONARY_H_

#include <cstddef>
#include <string>
#include <vector>

namespace strata::block {

enum class DictionaryKind {
  kRaw,        // The samples themselves.
  kFinalized,  // The same, with Zstandard's entropy tables fitted to them.
  kTrained,    // The substrings that Zstandard's trainer finds most useful.
};

struct Samples {
  std::string bytes;
  std::vector<size_t> sizes;
};

// A dictionary of at most `size` bytes; empty if the samples are too few.
std::string MakeDictionary(DictionaryKind kind, const Samples& samples,
                           size_t size, int zstd_level);

}  // namespace strata::block

#endif  // STRATA_TABLE_FORMAT_BLOCK_DICTIONARY_H_
