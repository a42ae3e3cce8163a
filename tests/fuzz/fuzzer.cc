// Hands the target that STRATA_FUZZ_TARGET names to libFuzzer.

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>

#include "tests/fuzz/targets.h"

using strata::fuzz::STRATA_FUZZ_TARGET;

// Puts the seeds in the corpus, which is the first argument.
// NOLINTNEXTLINE(readability-non-const-parameter): libFuzzer's signature.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  if (*argc > 1 && std::filesystem::is_directory((*argv)[1])) {
    int number = 0;
    for (const std::string& seed : STRATA_FUZZ_TARGET.seeds()) {
      std::ofstream(std::filesystem::path((*argv)[1]) /
                        ("seed" + std::to_string(number++)),
                    std::ios::binary)
          << seed;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  STRATA_FUZZ_TARGET.run({reinterpret_cast<const char*>(data), size});
  return 0;
}
